from datetime import timedelta

import pytest
from django.db.models import F
from django.utils import timezone

from apps.backoffice.reconciliation import reconcile
from apps.driverpromos.models import Draft, Order, Promocode, Series, Use
from tests.driverpromos.helpers import DriverApp, bill, issue, make_series
from tests.support.database import triggers_off

HOUR = timedelta(hours=1)


@pytest.mark.parametrize(
    ("tamper", "difference"),
    [
        (lambda: Series.objects.update(used_count=1), "says 1 issued, but its rows give 2"),
        (lambda: Draft.objects.all().delete(), "has no approved draft"),
        (lambda: Promocode.objects.update(first_used_at=None), "is not marked as used"),
        (lambda: Promocode.objects.update(first_used_at=timezone.now()), "applied to no order"),
        (
            lambda: Promocode.objects.update(begin_at=F("created_at"), end_at=F("valid_until")),
            "at the same time",
        ),
        (lambda: Use.objects.all().delete(), "no promocode waived it"),
        (lambda: Order.objects.update(commission_waived=False), "paid commission"),
        (lambda: Order.objects.update(ordered_at=F("ordered_at") + HOUR), "was not running"),
        (lambda: Order.objects.update(park_id="south"), "was not running"),
    ],
)
def test_each_tampering_is_named(tamper, difference):
    make_series()
    issue()
    DriverApp().activate(issue())
    bill("1", timezone.now().isoformat())
    assert reconcile().differences == []
    with triggers_off(Order._meta.db_table, Use._meta.db_table):
        tamper()
    assert difference in " ".join(reconcile().differences)
