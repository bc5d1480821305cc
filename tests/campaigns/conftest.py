import pytest

from apps.campaigns.services.catalogue import catalogue_install


@pytest.fixture(autouse=True)
def _catalogue(db):
    catalogue_install()
