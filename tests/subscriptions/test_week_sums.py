from datetime import timedelta

import pytest

from apps.access.roles import Role
from apps.backoffice.links import list_url, screen_url
from apps.subscriptions.models import Award, BonusRun
from apps.subscriptions.selectors import week_sums
from tests.subscriptions.helpers import WEEK, command, data, worked
from tests.support.clients import Staff

pytestmark = pytest.mark.django_db(transaction=True)


def test_a_large_week_keeps_its_sum_until_it_changes(clock, monkeypatch):
    monkeypatch.setattr(week_sums, "LARGE_WEEK", 1)
    first, second = worked(earned=12_000), worked(earned=20_000, payout="cash")
    clock.shift(timedelta(weeks=1))
    command("calculate_bonuses", "--week", WEEK)
    finance, award = Staff(Role.FINANCE), first.row.awards.get()

    def listed():
        [run] = finance.get(list_url(BonusRun)).context["cl"].result_list
        return run.sum

    assert listed() == (2, 3200)
    Award.objects.update(amount_minor=1)
    assert listed() == (2, 3200)
    finance.do(screen_url(award, "hold"), reason="Doubt")
    assert listed() == (1, 1)
    command("calculate_bonuses", "--week", WEEK)
    assert listed() == (1, 2000)
    data(second.give(amount=500))
    assert listed() == (1, 500)
    finance.do(screen_url(second.payout, "cancel"), reason="Mistake")
    assert listed() == (0, 0)
