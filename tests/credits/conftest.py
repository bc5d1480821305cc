import pytest

from apps.credits import stripe_gateway
from apps.credits.services.catalogue import catalogue_install
from apps.sandbox.server import running
from apps.sandbox.stripe import StripeSimulator
from tests.credits.helpers import Stripe


@pytest.fixture(autouse=True)
def _catalogue(db):
    catalogue_install()


@pytest.fixture
def stripe(settings, monkeypatch):
    with running(StripeSimulator()) as simulator:
        settings.STRIPE_API_BASE = simulator.url
        settings.STRIPE_SECRET_KEY = simulator.key
        settings.STRIPE_WEBHOOK_SECRET = simulator.courier.secret
        # The SDK sleeps between its retries.
        monkeypatch.setattr(stripe_gateway, "RETRIES", 0)
        yield Stripe(simulator)
