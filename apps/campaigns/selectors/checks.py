"""Reconciliation: each check yields one sentence per difference."""

from collections.abc import Iterator

from django.db.models import Count, Exists, OuterRef, Q, Sum

from apps.campaigns.models import Campaign, CashBookLine, Code, Membership
from apps.campaigns.selectors.codes import uses
from apps.campaigns.selectors.reports import DAY_FIELDS, day_sums, last_summed_day, lines_between, summed_days


def check_campaign_counters() -> Iterator[str]:
    rows = {"generated": Code.objects.all(), "voided": Code.objects.filter(is_void=True), "used": uses()}
    counted = {name: dict(of.values_list("campaign_id").annotate(Count("pk"))) for name, of in rows.items()}
    for campaign in Campaign.objects.all():
        for name, counts in counted.items():
            stored, found = getattr(campaign, name), counts.pop(campaign.pk, 0)
            if stored != found:
                yield f"campaign {campaign.pk} ({campaign}) says {stored} {name}, but its rows give {found}"
    for campaign_id in counted["generated"]:
        yield f"codes belong to campaign {campaign_id}, which does not exist"


def check_cash_book() -> Iterator[str]:
    lines = CashBookLine.objects.filter(membership=OuterRef("pk"))
    booked, reversed_ = Exists(lines.filter(is_reversal=False)), Exists(lines.filter(is_reversal=True))
    problems = {
        "has no cash book line": Q(~booked),
        "is cancelled, but has no reversing line": Q(~reversed_, cancelled_at__isnull=False),
        "has a reversing line, but is not cancelled": Q(reversed_, cancelled_at=None),
        "was given by a campaign, but no code was used for it": Q(campaign__isnull=False, redemption=None),
        "still runs, but its code was freed": Q(cancelled_at=None, redemption__freed_at__isnull=False),
    }
    for problem, condition in problems.items():
        for membership_id in Membership.objects.filter(condition).values_list("pk", flat=True):
            yield f"membership {membership_id} {problem}"
    left = Membership.objects.filter(reversed_).annotate(
        collected=Sum("lines__collected_minor"), waived=Sum("lines__waived_minor")
    )
    for membership_id in left.exclude(collected=0, waived=0).values_list("pk", flat=True):
        yield f"membership {membership_id} is reversed, but its lines do not add up to zero"


def check_cash_book_days() -> Iterator[str]:
    if last_day := last_summed_day():
        stored = set(summed_days().values_list(*DAY_FIELDS))
        counted = {tuple(sums.values()) for sums in day_sums(lines_between(None, last_day))}
        for day in sorted({row[0] for row in stored ^ counted}):
            yield f"the cash book's totals for {day} differ from that day's lines"
