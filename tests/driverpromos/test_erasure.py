import pytest
from django.core.management import CommandError, call_command

from apps.backoffice.reconciliation import reconcile
from apps.driverpromos.models import Promocode
from tests.driverpromos.helpers import API, answer, issue, make_series, request_for, tooling
from tests.operations.helpers import tables_holding

pytestmark = pytest.mark.django_db


def test_notes_on_a_driver_go_and_their_promocodes_stay():
    make_series()
    support = tooling()
    first = answer(support.post(f"{API}/promocodes", request_for(description="Petrov called"), key="a"), 201)
    answer(support.patch(f"{API}/promocodes/{first['id']}", {"description": "Petrov called again"}, key="b"))
    issue(driver="olga", description="Orlova called")
    assert "driverpromos_promocode" in tables_holding("Petrov")

    call_command("erase", "promocode-driver", "north/ivan", reason="Ticket 41")

    assert tables_holding("Petrov") == set()
    assert sorted(Promocode.objects.values_list("description", flat=True)) == ["", "Orlova called"]
    assert reconcile().differences == []


@pytest.mark.parametrize("subject", ["north/nobody", "ivan"])
def test_the_command_says_how_to_name_a_driver(subject):
    with pytest.raises(CommandError, match="PARK_ID/DRIVER_PROFILE_ID"):
        call_command("erase", "promocode-driver", subject, reason="Ticket 41")
