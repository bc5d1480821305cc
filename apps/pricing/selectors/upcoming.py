"""Prices and discounts that are about to start or end, merged by time."""

from collections import Counter
from datetime import date, datetime
from typing import Any, NamedTuple

from django.db import models
from django.db.models import Q, QuerySet
from django.utils.translation import gettext_lazy as _

from apps.common.periods import Period, local_day
from apps.pricing.models import Discount, Price
from apps.pricing.selectors.prices import standing


class Kind(models.IntegerChoices):
    PRICE_ENDS = 1, _("Price ends")
    PRICE_STARTS = 2, _("Price starts")
    DISCOUNT_ENDS = 3, _("Discount ends")
    DISCOUNT_STARTS = 4, _("Discount starts")


class Position(NamedTuple):
    """Kind and id break ties, so paging skips none of the thousands that may share a moment."""

    at: datetime
    kind: int
    id: int

    @classmethod
    def end_of(cls, moment: datetime) -> "Position":
        return cls(moment, max(Kind) + 1, 0)


class Change(NamedTuple):
    position: Position
    row: Price | Discount


def changes_after(position: Position, *, limit: int) -> list[Change]:
    found = []
    for kind, (rows, column) in _sources().items():
        later = rows.filter(_after(position, kind, column)).select_related("article").order_by(column, "pk")
        found += [Change(Position(getattr(row, column), kind, row.pk), row) for row in later[:limit]]
    return sorted(found, key=lambda change: change.position)[:limit]


def count_changes(*, after: datetime, before: datetime, at_most: int) -> int:
    between = (
        rows.filter(**{f"{column}__gt": after, f"{column}__lt": before})
        for rows, column in _sources().values()
    )
    return min(at_most, sum(rows.values("pk")[:at_most].count() for rows in between))


def changes_by_day(period: Period) -> Counter[date]:
    return Counter(
        local_day(moment)
        for rows, column in _sources().values()
        for moment in rows.filter(**period.lookups(column)).values_list(column, flat=True)
    )


def _sources() -> dict[Kind, tuple[QuerySet[Any], str]]:
    discounts = Discount.objects.filter(deleted_at=None)
    return {
        Kind.PRICE_ENDS: (standing(), "ends_at"),
        Kind.PRICE_STARTS: (standing(), "starts_at"),
        Kind.DISCOUNT_ENDS: (discounts, "ends_at"),
        Kind.DISCOUNT_STARTS: (discounts, "starts_at"),
    }


def _after(position: Position, kind: Kind, column: str) -> Q:
    if kind < position.kind:
        return Q(**{f"{column}__gt": position.at})
    from_then = Q(**{f"{column}__gte": position.at})
    return from_then if kind > position.kind else from_then & ~Q(**{column: position.at}, pk__lte=position.id)
