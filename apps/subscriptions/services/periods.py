"""A driver's timeline. Whoever changes it, or the driver's payments, locks the driver first."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from django.db import transaction
from django.db.models import F

from apps.audit import services as audit
from apps.audit.actors import Actor
from apps.common.database import lock
from apps.outbox.events import emit, emit_many
from apps.subscriptions import vocabulary
from apps.subscriptions.errors import AlreadyEnded, NotPaidYet
from apps.subscriptions.models import Driver, Plan, Rules, Subscription

_LONGEST_NOTICE = timedelta(hours=24)
_DAILY_NOTICE = timedelta(hours=2)


def terms_of(plan: Plan, driver: Driver, rules: Rules) -> dict[str, Any]:
    """The columns in which a subscription keeps what it was bought on."""
    return {
        "driver": driver,
        "plan_type": plan.type,
        "plan_name": plan.name,
        "price_minor": plan.price_minor,
        "currency": plan.currency,
        "days": plan.days,
        "features": plan.features,
        "vehicle_type": driver.vehicle_type,
        "max_daily_rides": rules.max_daily_rides,
    }


def renewal_notice(subscription: Subscription) -> timedelta:
    return _DAILY_NOTICE if subscription.days == 1 else _LONGEST_NOTICE


def renewal_time(subscription: Subscription) -> datetime | None:
    if subscription.auto_renew and subscription.ends_at:
        return subscription.ends_at - renewal_notice(subscription)
    return None


def with_driver_locked(subscription: Subscription) -> Subscription:
    driver = lock(Driver(pk=subscription.driver_id))
    subscription = Subscription.objects.get(pk=subscription.pk)
    subscription.driver = driver
    return subscription


def periods_announce(granted: Sequence[Subscription], *, actor: Actor) -> None:
    dates = {period.pk: {"starts_at": period.starts_at, "ends_at": period.ends_at} for period in granted}
    audit.record_many(actor, vocabulary.PERIOD_GRANTED, Subscription, dates)
    events = [
        {
            "subscription_id": period.public_id,
            "driver_id": period.driver.external_id,
            "plan_type": period.plan_type,
            "origin": period.origin,
            **dates[period.pk],
        }
        for period in granted
    ]
    emit_many(vocabulary.SUBSCRIPTION_GRANTED, events)


def cancellation_announce(subscription: Subscription) -> None:
    emit(
        vocabulary.SUBSCRIPTION_CANCELLED,
        subscription_id=subscription.public_id,
        driver_id=subscription.driver.external_id,
        ends_at=subscription.ends_at,
    )


@transaction.atomic
def subscription_end(*, subscription: Subscription, reason: str, actor: Actor, now: datetime) -> Subscription:
    """Take away what is left of a period. The driver's later ones move up."""
    subscription = with_driver_locked(subscription)
    if subscription.starts_at is None or subscription.ends_at is None:
        raise NotPaidYet
    if subscription.ends_at <= now:
        raise AlreadyEnded
    next_start = max(subscription.starts_at, now)
    following = subscription.driver.subscriptions.filter(starts_at__gte=subscription.ends_at).order_by(
        "starts_at"
    )
    ended = {
        "starts_at": min(subscription.starts_at, now),
        "ends_at": now,
        "cancelled_at": now,
        "auto_renew": False,
        "renew_at": None,
    }
    subscription = audit.update(
        subscription, ended, actor=actor, action=vocabulary.PERIOD_ENDED, reason=reason
    )
    for later in following:
        if later.starts_at and later.ends_at:
            gain = later.starts_at - next_start
            moved = {"starts_at": next_start, "ends_at": later.ends_at - gain}
            audit.update(later, moved, actor=actor, action=vocabulary.PERIOD_MOVED, reason=reason)
            Subscription.objects.filter(pk=later.pk).update(renew_at=F("renew_at") - gain)
            next_start = moved["ends_at"]
    cancellation_announce(subscription)
    return subscription
