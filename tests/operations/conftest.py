import pytest

from apps.campaigns.services.catalogue import catalogue_install


@pytest.fixture
def catalogue(db):
    catalogue_install()
