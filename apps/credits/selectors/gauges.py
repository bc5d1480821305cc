from collections.abc import Iterator

from django.utils import timezone

from apps.backoffice.interface import Gauge
from apps.common.periods import Period
from apps.credits.models import EventState, Purchase, PurchaseState, StripeEvent
from apps.credits.selectors.reports import report


def gauges() -> Iterator[Gauge]:
    today = report(Period.last_days(1, now=timezone.now()))
    yield Gauge("outstanding", "Credits held, over all accounts.", today.outstanding)
    yield Gauge("debt", "Credits owed, over all accounts.", today.debt)
    uncredited = Purchase.objects.filter(state=PurchaseState.NEEDS_REVIEW)
    yield Gauge("purchases_to_review", "Purchases that are paid, but not credited.", uncredited.count())
    failed = StripeEvent.objects.filter(state=EventState.FAILED)
    yield Gauge("stripe_events_failed", "Stripe events that could not be applied.", failed.count())
