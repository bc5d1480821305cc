import pytest
from django.core.management import CommandError, call_command
from django.utils import timezone

from apps.campaigns.models import Campaign, CashBookLine, Code, Membership, Redemption
from tests.campaigns.helpers import Shopper, make_campaign, texts
from tests.support.database import triggers_off


@pytest.mark.parametrize(
    ("tamper", "difference"),
    [
        (lambda: Campaign.objects.update(used=2), "says 2 used, but its rows give 1"),
        (lambda: Code.objects.order_by("pk").last().delete(), "says 5 generated, but its rows give 4"),
        (lambda: Code.objects.update(is_void=True), "says 0 voided, but its rows give 5"),
        (lambda: CashBookLine.objects.all().delete(), "has no cash book line"),
        (lambda: Membership.objects.update(cancelled_at=timezone.now()), "has no reversing line"),
        (lambda: Redemption.objects.update(freed_at=timezone.now()), "its code was freed"),
    ],
)
def test_each_tampering_is_named(tamper, difference, capsys):
    Shopper().redeem(texts(make_campaign())[0])
    call_command("reconcile")
    with triggers_off(CashBookLine._meta.db_table):
        tamper()
    with pytest.raises(CommandError):
        call_command("reconcile")
    assert difference in capsys.readouterr().out
