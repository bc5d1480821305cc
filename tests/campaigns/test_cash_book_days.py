from datetime import timedelta

import pytest
from django.utils import timezone

from apps.access.roles import Role
from apps.audit.actors import SYSTEM
from apps.backoffice.links import list_url
from apps.backoffice.reconciliation import reconcile
from apps.campaigns.models import CashBookDay, CashBookLine, MembershipType
from apps.campaigns.services.cash_book import cash_book_sum_days
from apps.campaigns.services.memberships import membership_sell
from apps.common.periods import day_start, local_day
from tests.campaigns.helpers import Shopper, make_campaign, texts
from tests.support.clients import Staff


@pytest.fixture
def today():
    return local_day(timezone.now())


def sell(day, method="cash"):
    standard = MembershipType.objects.get()
    membership_sell(
        email="ben@example.org",
        membership_type=standard,
        method=method,
        reason="",
        actor=SYSTEM,
        now=day_start(day),
    )


def test_totals_are_the_same_before_and_after_days_are_summed(today):
    campaign, finance = make_campaign(), Staff(Role.FINANCE)
    Shopper().redeem(texts(campaign)[0])
    before, after, later = (today + timedelta(days=n) for n in (-3, 3, 6))
    for day, method in [(before, "cash"), (before, "cash"), (after, "card"), (later, "cash")]:
        sell(day, method)
    lines_shown = [
        ({}, 5),
        ({"first_day": today}, 3),
        ({"last_day": before}, 2),
        ({"first_day": later, "last_day": later}, 1),
        ({"method__exact": "cash"}, 3),
        ({"campaign__id__exact": campaign.pk}, 1),
        ({"campaign__isnull": True}, 4),
    ]

    def totals():
        pages = [finance.get(list_url(CashBookLine, **filters)) for filters, _lines in lines_shown]
        return [page.context["panels"][1].rows for page in pages]

    unsummed = totals()
    for _twice in range(2):
        cash_book_sum_days(now=day_start(later) + timedelta(hours=2))
    assert CashBookDay.objects.count() == 3
    assert totals() == unsummed
    assert [rows[-1][1] for rows in unsummed] == [lines for _filters, lines in lines_shown]
    assert reconcile().differences == []


def test_a_day_stays_open_just_after_midnight_and_a_wrong_sum_is_named(today):
    yesterday = today - timedelta(days=1)
    sell(yesterday)
    cash_book_sum_days(now=day_start(today) + timedelta(minutes=25))
    assert not CashBookDay.objects.exists()
    cash_book_sum_days(now=day_start(today) + timedelta(minutes=85))
    CashBookDay.objects.update(collected_minor=1)
    [difference] = reconcile().differences
    assert f"totals for {yesterday} differ" in str(difference)
