"""Reconciliation: each check yields one sentence per difference."""

from collections.abc import Iterator

from django.db.models import Count, Exists, OuterRef, Q, Sum
from django.utils.translation import gettext_noop

from apps.campaigns.models import Campaign, CashBookLine, Code, Membership
from apps.campaigns.selectors.codes import uses
from apps.campaigns.selectors.reports import DAY_FIELDS, day_sums, last_summed_day, lines_between, summed_days
from apps.common.differences import Difference, rows_that_differ

_COUNTERS = {
    "generated": gettext_noop(
        "campaign %(id)s (%(name)s) says %(stored)s generated, but its rows give %(found)s"
    ),
    "voided": gettext_noop("campaign %(id)s (%(name)s) says %(stored)s voided, but its rows give %(found)s"),
    "used": gettext_noop("campaign %(id)s (%(name)s) says %(stored)s used, but its rows give %(found)s"),
}


def check_campaign_counters() -> Iterator[str]:
    rows = {"generated": Code.objects.all(), "voided": Code.objects.filter(is_void=True), "used": uses()}
    counted = {name: dict(of.values_list("campaign_id").annotate(Count("pk"))) for name, of in rows.items()}
    for campaign in Campaign.objects.all():
        for name, counts in counted.items():
            stored, found = getattr(campaign, name), counts.pop(campaign.pk, 0)
            if stored != found:
                yield Difference(
                    _COUNTERS[name], Campaign, id=campaign.pk, name=campaign, stored=stored, found=found
                )
    for campaign_id in counted["generated"]:
        yield Difference(
            gettext_noop("codes belong to campaign %(id)s, which does not exist"), id=campaign_id
        )


def check_cash_book() -> Iterator[str]:
    lines = CashBookLine.objects.filter(membership=OuterRef("pk"))
    booked, reversed_ = Exists(lines.filter(is_reversal=False)), Exists(lines.filter(is_reversal=True))
    problems = {
        gettext_noop("membership %(id)s has no cash book line"): Q(~booked),
        gettext_noop("membership %(id)s is cancelled, but has no reversing line"): Q(
            ~reversed_, cancelled_at__isnull=False
        ),
        gettext_noop("membership %(id)s has a reversing line, but is not cancelled"): Q(
            reversed_, cancelled_at=None
        ),
        gettext_noop("membership %(id)s was given by a campaign, but no code was used for it"): Q(
            campaign__isnull=False, redemption=None
        ),
        gettext_noop("membership %(id)s still runs, but its code was freed"): Q(
            cancelled_at=None, redemption__freed_at__isnull=False
        ),
    }
    yield from rows_that_differ(Membership.objects.all(), problems)
    left = Membership.objects.filter(reversed_).annotate(
        collected=Sum("lines__collected_minor"), waived=Sum("lines__waived_minor")
    )
    wording = gettext_noop("membership %(id)s is reversed, but its lines do not add up to zero")
    yield from rows_that_differ(left, {wording: ~Q(collected=0, waived=0)})


def check_cash_book_days() -> Iterator[str]:
    if last_day := last_summed_day():
        stored = set(summed_days().values_list(*DAY_FIELDS))
        counted = {tuple(sums.values()) for sums in day_sums(lines_between(None, last_day))}
        for day in sorted({row[0] for row in stored ^ counted}):
            yield Difference(
                gettext_noop("the cash book's totals for %(day)s differ from that day's lines"), day=day
            )
