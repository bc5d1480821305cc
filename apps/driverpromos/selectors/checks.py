"""Reconciliation: each check yields one sentence per difference."""

from collections.abc import Iterator

from django.db.models import Count, Exists, F, OuterRef, Q

from apps.driverpromos.models import Draft, DraftStatus, Order, Promocode, Series, Use
from apps.driverpromos.promocode_types import TYPES


def check_series() -> Iterator[str]:
    issued = dict(Promocode.objects.values_list("series_id").annotate(Count("pk")))
    approvals = Draft.objects.filter(
        series_id=OuterRef("series_id"), version=None, status=DraftStatus.APPROVED
    )
    for series in Series.objects.annotate(is_approved=Exists(approvals)):
        if series.used_count != (found := issued.get(series.series_id, 0)):
            yield f"series {series} says {series.used_count} issued, but its rows give {found}"
        if not series.is_approved:
            yield f"series {series} has no approved draft"


def check_promocodes() -> Iterator[str]:
    has_orders = Exists(Use.objects.filter(promocode=OuterRef("pk")))
    overlapping = Promocode.objects.filter(
        park_id=OuterRef("park_id"),
        driver_profile_id=OuterRef("driver_profile_id"),
        type=OuterRef("type"),
        pk__lt=OuterRef("pk"),
        begin_at__lt=OuterRef("end_at"),
        end_at__gt=OuterRef("begin_at"),
    )
    problems = {
        "applied to orders, but is not marked as used": Q(has_orders, first_used_at=None),
        "is marked as used, but applied to no order": Q(~has_orders, first_used_at__isnull=False),
        "ran at the same time as another of its type": Q(Exists(overlapping), begin_at__isnull=False),
    }
    for problem, condition in problems.items():
        for promocode_id in Promocode.objects.filter(condition).values_list("pk", flat=True):
            yield f"promocode {promocode_id} {problem}"


def check_orders() -> Iterator[str]:
    waiving = [name for name, kind in TYPES.items() if kind.waives_commission]
    has_waiver = Exists(Use.objects.filter(order_id=OuterRef("order_id"), promocode__type__in=waiving))
    problems = {
        "was free of commission, but no promocode waived it": Q(~has_waiver, commission_waived=True),
        "paid commission, but a promocode waived it": Q(has_waiver, commission_waived=False),
    }
    for problem, condition in problems.items():
        for order_id in Order.objects.filter(condition).values_list("order_id", flat=True):
            yield f"order {order_id} {problem}"
    covered = Q(
        # Revoking moves the end, and may move it before an order that was already answered.
        Q(order__ordered_at__lt=F("promocode__end_at")) | Q(promocode__revoked_at__isnull=False),
        promocode__begin_at__isnull=False,
        order__ordered_at__gte=F("promocode__begin_at"),
        order__park_id=F("promocode__park_id"),
        order__driver_profile_id=F("promocode__driver_profile_id"),
    )
    for use in Use.objects.exclude(covered):
        yield f"order {use.order_id} used promocode {use.promocode_id}, which was not running for its driver then"
