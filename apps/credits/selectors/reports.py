"""Sums of the ledger: stored totals for finished days, and the entries themselves since."""

from collections import Counter
from dataclasses import dataclass
from datetime import date
from itertools import accumulate
from typing import NamedTuple

from django.conf import settings
from django.db.models import Max, QuerySet, Sum
from django.db.models.functions import TruncDate
from django.utils import timezone

from apps.common.money import Money
from apps.common.periods import Period, day_end
from apps.credits.models import DayTotal, Entry, Kind, Purchase


class Total(NamedTuple):
    day: date
    kind: str
    feature: str
    amount: int
    debt_change: int

    @property
    def credits(self) -> int:
        return self.amount - self.debt_change


def stored_totals() -> QuerySet[DayTotal]:
    return DayTotal.objects.filter(time_zone=settings.TIME_ZONE)


def last_totalled_day() -> date | None:
    return stored_totals().aggregate(last=Max("day"))["last"]


def entry_totals(entries: QuerySet[Entry]) -> list[Total]:
    by_day = entries.annotate(day=TruncDate("created_at", tzinfo=timezone.get_default_timezone()))
    sums = by_day.values_list("day", "kind", "feature").annotate(Sum("amount"), Sum("debt_change"))
    return [Total(*row) for row in sums]


def _entries_after(day: date | None) -> QuerySet[Entry]:
    return Entry.objects.filter(created_at__gte=day_end(day)) if day else Entry.objects.all()


@dataclass(frozen=True)
class Report:
    totals: list[Total]
    # Over all accounts, at the period's end.
    outstanding: int
    debt: int

    def credits(self, *kinds: Kind) -> int:
        return sum(total.credits for total in self.totals if total.kind in kinds)

    def by_day(self, *kinds: Kind, sign: int = 1) -> dict[date, int]:
        days: Counter[date] = Counter()
        for total in self.totals:
            if total.kind in kinds:
                days[total.day] += sign * total.credits
        return days

    def outstanding_by_day(self, period: Period) -> dict[date, int]:
        """At the end of each day."""
        moved: Counter[date] = Counter()
        for total in self.totals:
            moved[total.day] += total.amount
        days = period.days()
        opening = self.outstanding - moved.total()
        return {day: opening + n for day, n in zip(days, accumulate(moved[d] for d in days), strict=True)}

    def spent_by_feature(self) -> list[tuple[str, int]]:
        """Less what was refunded, largest first. Plain debits have no feature."""
        spent: Counter[str] = Counter()
        for total in self.totals:
            if total.kind in (Kind.SPEND, Kind.SPEND_REFUND):
                spent[total.feature] -= total.credits
        return spent.most_common()


def report(period: Period) -> Report:
    last_day = last_totalled_day()
    stored = stored_totals().filter(day__lte=min(period.last_day, last_day or date.min))
    recent = entry_totals(_entries_after(last_day).filter(created_at__lt=period.end))
    sums = stored.aggregate(outstanding=Sum("amount", default=0), debt=Sum("debt_change", default=0))
    within = [Total(*row) for row in stored.filter(day__gte=period.first_day).values_list(*Total._fields)]
    return Report(
        totals=within + [total for total in recent if total.day >= period.first_day],
        outstanding=sums["outstanding"] + sum(total.amount for total in recent),
        debt=sums["debt"] + sum(total.debt_change for total in recent),
    )


def takings(period: Period) -> list[Money]:
    """What credited purchases were paid, before refunds, in each currency."""
    sums = Purchase.objects.filter(**period.lookups("credited_at")).values_list("currency")
    return [
        Money(minor, currency) for currency, minor in sums.annotate(Sum("amount_minor")).order_by("currency")
    ]
