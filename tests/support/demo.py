from django.test import override_settings

from apps.backoffice.demo import demo_fill
from apps.backoffice.registry import enabled_domains
from apps.sandbox.server import running
from apps.sandbox.stripe import StripeSimulator
from tests.support.clients import PASSWORD


def install_catalogues():
    for domain in enabled_domains().values():
        domain.install()


def fill_with_demo_data():
    install_catalogues()
    with running(StripeSimulator.for_demo()) as stripe:
        # No server is listening for its events.
        stripe.courier.url = ""
        keys = {"STRIPE_SECRET_KEY": stripe.key, "STRIPE_WEBHOOK_SECRET": stripe.courier.secret}
        with override_settings(STRIPE_API_BASE=stripe.url, WEBHOOKS_ALLOW_INTERNAL=True, **keys):
            demo_fill(password=PASSWORD)
