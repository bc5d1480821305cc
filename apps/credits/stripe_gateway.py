"""Every call to Stripe. Make none inside a transaction.

The SDK is imported where it is used, because loading it would slow the start of every command.
"""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from typing import Any
from urllib.parse import quote

from django.conf import settings
from django.utils.translation import gettext as _

from apps.common.errors import NotConfigured
from apps.credits.errors import BadSignature, StripeRefused, StripeUnavailable
from apps.credits.stripe_objects import Line, MoneyBack, Price, Session

logger = logging.getLogger(__name__)

# Three tries must fit in the minute for which a checkout holds its idempotency key.
TIMEOUT_SECONDS = 15
RETRIES = 2
PAGE_SIZE = 100


def is_configured() -> bool:
    return bool(settings.STRIPE_SECRET_KEY)


def is_live() -> bool:
    return "_live_" in settings.STRIPE_SECRET_KEY


def dashboard_url(section: str, stripe_id: str, *, live: bool) -> str:
    home = settings.STRIPE_API_BASE or f"https://dashboard.stripe.com{'' if live else '/test'}"
    return f"{home}/{section}/{quote(stripe_id, safe='')}"


def verify(body: bytes, signature: str) -> None:
    import stripe

    if not settings.STRIPE_WEBHOOK_SECRET:
        raise NotConfigured("STRIPE_WEBHOOK_SECRET")
    try:
        tolerance = stripe.Webhook.DEFAULT_TOLERANCE
        stripe.WebhookSignature.verify_header(body, signature, settings.STRIPE_WEBHOOK_SECRET, tolerance)
    except (stripe.SignatureVerificationError, ValueError, TypeError):
        # The SDK's own message may quote the end of the secret.
        raise BadSignature from None


def session_create(
    *, advertiser: str, counts: Mapping[str, int], success_url: str, cancel_url: str, email: str
) -> tuple[Session, str]:
    """A new checkout for so many of each price, and the address of its page."""
    parameters: Any = {
        "mode": "payment",
        "line_items": [{"price": price_id, "quantity": count} for price_id, count in counts.items()],
        "success_url": success_url,
        "cancel_url": cancel_url,
        "metadata": {"advertiserId": advertiser},
        "payment_intent_data": {"metadata": {"advertiserId": advertiser}},
    }
    # Stripe's limit; the metadata names a longer one.
    if len(advertiser) <= 200:
        parameters["client_reference_id"] = advertiser
    if email:
        parameters["customer_email"] = email
    with _api() as api:
        session = api.checkout.sessions.create(parameters).to_dict(for_json=True)
    return Session.read(session), session["url"]


def session(session_id: str) -> Session:
    with _api() as api:
        return Session.read(api.checkout.sessions.retrieve(session_id).to_dict(for_json=True))


def completed_sessions(*, since: datetime) -> list[Session]:
    with _api() as api:
        page = api.checkout.sessions.list(_filters(since) | {"status": "complete"})
        return [Session.read(item) for item in _all(page)]


def lines(session_id: str) -> list[Line]:
    with _api() as api:
        page = api.checkout.sessions.line_items.list(session_id, {"limit": PAGE_SIZE})
        return [Line.read(item) for item in _all(page)]


def prices() -> list[Price]:
    with _api() as api:
        page = api.prices.list({"limit": PAGE_SIZE, "expand": ["data.product"]})
        return [Price.read(item) for item in _all(page)]


def refunds(*, payment_intent: str = "", since: datetime | None = None) -> list[MoneyBack]:
    with _api() as api:
        return [MoneyBack.read(item) for item in _all(api.refunds.list(_filters(since, payment_intent)))]


def disputes(*, payment_intent: str = "", since: datetime | None = None) -> list[MoneyBack]:
    with _api() as api:
        return [MoneyBack.read(item) for item in _all(api.disputes.list(_filters(since, payment_intent)))]


def _filters(since: datetime | None, payment_intent: str = "") -> Any:
    filters: dict[str, Any] = {"limit": PAGE_SIZE}
    if since:
        filters["created"] = {"gte": int(since.timestamp())}
    if payment_intent:
        filters["payment_intent"] = payment_intent
    return filters


def _all(page: Any) -> Iterator[dict[str, Any]]:
    return (item.to_dict(for_json=True) for item in page.auto_paging_iter())


@contextmanager
def _api() -> Iterator[Any]:
    import stripe

    if not is_configured():
        raise NotConfigured("STRIPE_SECRET_KEY")
    addresses: Any = {"api": settings.STRIPE_API_BASE} if settings.STRIPE_API_BASE else None
    http = stripe.RequestsClient(timeout=TIMEOUT_SECONDS)
    client = stripe.StripeClient(
        settings.STRIPE_SECRET_KEY,
        base_addresses=addresses,
        max_network_retries=RETRIES,
        http_client=http,
    )
    try:
        yield client.v1
    except (stripe.AuthenticationError, stripe.PermissionError):
        # Stripe's own message quotes part of the key.
        raise StripeUnavailable(
            _("Stripe refused STRIPE_SECRET_KEY, or the key lacks a permission.")
        ) from None
    except stripe.InvalidRequestError as error:
        raise StripeRefused(_("Stripe refused: %(why)s") % {"why": error.user_message}) from None
    except stripe.StripeError as error:
        logger.warning("Stripe failed: %s, status %s.", type(error).__name__, error.http_status)
        raise StripeUnavailable from None
    finally:
        http.close()
