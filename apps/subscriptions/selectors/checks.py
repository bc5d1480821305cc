"""Reconciliation: each check yields one sentence per difference."""

from collections.abc import Iterator

from django.db.models import Exists, F, OuterRef, Q, TextField, Value
from django.db.models.functions import Concat
from django.utils.translation import gettext_noop

from apps.common.differences import rows_that_differ
from apps.subscriptions.models import (
    Award,
    AwardStatus,
    BonusRun,
    BonusType,
    Driver,
    Origin,
    PaymentStatus,
    PayoutState,
    Subscription,
)


def check_periods() -> Iterator[str]:
    lasting = Subscription.objects.filter(ends_at__gt=F("starts_at"))
    overlapping = lasting.filter(
        driver=OuterRef("driver"),
        pk__lt=OuterRef("pk"),
        starts_at__lt=OuterRef("ends_at"),
        ends_at__gt=OuterRef("starts_at"),
    )
    is_paid, has_time = Q(payment__status=PaymentStatus.COMPLETED), Q(starts_at__isnull=False)
    problems = {
        gettext_noop("subscription %(name)s overlaps another period of its driver"): Q(
            Exists(overlapping), ends_at__gt=F("starts_at")
        ),
        gettext_noop("subscription %(name)s has time, but no completed payment"): Q(origin=Origin.PURCHASE)
        & has_time
        & ~is_paid,
        gettext_noop("subscription %(name)s is paid, but has no time"): is_paid & ~has_time,
        gettext_noop("subscription %(name)s has a payment of another amount than its price"): Q(
            payment__isnull=False
        )
        & ~Q(payment__amount_minor=F("price_minor")),
        gettext_noop("subscription %(name)s is free, but no bonus gave it"): Q(
            ~Exists(Award.objects.filter(driver=OuterRef("driver"), free_period=OuterRef("pk"))),
            origin=Origin.BONUS,
        ),
    }
    name = Concat(Value(Subscription.ID_PREFIX), "pk", output_field=TextField())
    return rows_that_differ(Subscription.objects.annotate(name=name), problems, name="name")


def check_awards() -> Iterator[str]:
    is_cash, is_delivered = Q(type=BonusType.CASH), Q(status=AwardStatus.DELIVERED)
    is_paid, is_paying = Q(payout__state=PayoutState.PAID), Q(status=AwardStatus.PAYING)
    is_open = Q(payout__isnull=False) & ~Q(payout__state__in=[PayoutState.PAID, PayoutState.CANCELLED])
    has_period = Exists(Subscription.objects.filter(pk=OuterRef("free_period"), driver=OuterRef("driver")))
    problems = {
        gettext_noop("bonus %(id)s belongs to no driver"): Q(
            ~Exists(Driver.objects.filter(pk=OuterRef("driver")))
        ),
        gettext_noop("bonus %(id)s belongs to no week"): Q(
            ~Exists(BonusRun.objects.filter(pk=OuterRef("run")))
        ),
        gettext_noop("bonus %(id)s is delivered, but its payout is not paid"): is_cash
        & is_delivered
        & ~is_paid,
        gettext_noop("bonus %(id)s has a paid payout, but is not delivered"): is_paid & ~is_delivered,
        gettext_noop("bonus %(id)s is being paid, but has no open payout"): is_paying & ~is_open,
        gettext_noop("bonus %(id)s has an open payout, but is not being paid"): is_open & ~is_paying,
        gettext_noop("bonus %(id)s has a payout of another amount"): Q(payout__isnull=False)
        & ~Q(payout__amount_minor=F("amount_minor")),
        gettext_noop("bonus %(id)s was paid by hand and by its provider"): is_paid & ~Q(payout__problem=""),
        gettext_noop("bonus %(id)s is delivered, but gave no free period"): ~is_cash
        & is_delivered
        & Q(~has_period),
        gettext_noop("bonus %(id)s was left out of its week's distribution"): Q(
            status=AwardStatus.PLANNED, run__due_at=None, run__distributed_at__gt=F("run__calculated_at")
        ),
    }
    return rows_that_differ(Award.objects.all(), problems)
