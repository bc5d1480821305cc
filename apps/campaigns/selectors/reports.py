from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from django.db.models import Count, QuerySet, Sum
from django.db.models.functions import TruncDate

from apps.campaigns.models import Campaign, CashBookLine
from apps.campaigns.selectors.codes import uses
from apps.common.money import Money
from apps.common.periods import Period


@dataclass(frozen=True)
class Total:
    campaign: Campaign | None
    lines: int
    collected: Money
    waived: Money


def cash_book() -> QuerySet[CashBookLine]:
    return CashBookLine.objects.select_related("student", "campaign")


def totals(lines: QuerySet[CashBookLine]) -> list[Total]:
    """One total per campaign and currency. Desk sales have no campaign."""
    sums = lines.order_by("campaign_id", "currency").values_list("campaign_id", "currency")
    rows = list(sums.annotate(Count("pk"), Sum("collected_minor"), Sum("waived_minor")))
    campaigns = Campaign.objects.in_bulk([campaign_id for campaign_id, *_sums in rows])
    return [
        Total(campaigns.get(campaign_id), count, Money(collected, currency), Money(waived, currency))
        for campaign_id, currency, count, collected, waived in rows
    ]


def sum_by_currency(parts: list[Total]) -> Iterator[Total]:
    for currency in sorted({part.collected.currency for part in parts}):
        same = [part for part in parts if part.collected.currency == currency]
        yield Total(
            campaign=None,
            lines=sum(part.lines for part in same),
            collected=Money(sum(part.collected.minor for part in same), currency),
            waived=Money(sum(part.waived.minor for part in same), currency),
        )


def uses_by_day(period: Period, *, campaign: Campaign | None = None) -> dict[date, int]:
    rows = uses().filter(**period.lookups("used_at"))
    if campaign:
        rows = rows.filter(campaign=campaign)
    return dict(rows.values_list(TruncDate("used_at")).annotate(Count("pk")))
