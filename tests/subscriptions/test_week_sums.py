from datetime import timedelta

import pytest

from apps.access.roles import Role
from apps.backoffice.links import list_url
from apps.subscriptions.models import Award, BonusRun
from apps.subscriptions.selectors import week_sums
from tests.subscriptions.helpers import WEEK, command, worked
from tests.support.clients import Staff


@pytest.mark.parametrize(
    ("large_from", "is_distributed", "cash_shown"), [(2, True, 3200), (3, True, 2), (2, False, 2)]
)
def test_only_a_large_distributed_week_keeps_its_sum(
    clock, monkeypatch, large_from, is_distributed, cash_shown
):
    monkeypatch.setattr(week_sums, "LARGE_WEEK", large_from)
    worked(earned=12_000), worked(earned=20_000)
    clock.shift(timedelta(weeks=1))
    command("calculate_bonuses", "--week", WEEK)
    if is_distributed:
        command("distribute_bonuses", "--week", WEEK)
    finance = Staff(Role.FINANCE)

    def listed():
        [run] = finance.get(list_url(BonusRun)).context["cl"].result_list
        return run.sum

    assert listed() == (2, 3200)
    Award.objects.update(amount_minor=1)
    assert listed() == (2, cash_shown)
