from datetime import timedelta

import pytest
from django.core.management import CommandError

from apps.access.roles import Role
from apps.backoffice.links import row_url, screen_url
from apps.backoffice.reconciliation import reconcile
from apps.outbox.runner import jobs_run_due
from apps.subscriptions.models import Payment, PayoutState, Sms
from tests.operations.helpers import tables_holding
from tests.subscriptions.helpers import BASE, App, command, data, refusal, work_at
from tests.support.clients import Staff


def erase(app):
    command("erase", "driver", app.id, "--reason", "Ticket 41")


def test_details_go_from_every_table_and_the_books_stay_whole(wave, sms):
    app = App(payout="wave")
    app.backend.put(f"/api/v1/drivers/{app.id}", app.details, key="before")
    former_phone = app.phone
    app.change(phone="+221775550001")
    plan = app.subscribe(phone="+221775550002")
    bonus = {"type": "cash_bonus", "amount": 1500, "description": "Merci, Mme Ndiaye"}
    data(app.backend.post(f"{BASE}/{plan['id']}/bonus", bonus, key="bonus"))
    jobs_run_due()
    data(app.api.put(f"{BASE}/{plan['id']}/cancel", {"reason": "Signed, Ndiaye"}, key="cancel"))
    details = ["Ndiaye", former_phone[4:], "775550001", "775550002"]
    holders = {f"subscriptions_{name}" for name in ("award", "driver", "payment", "payout", "subscription")}
    assert tables_holding(*details) == {*holders, "access_idempotencykey"}
    assert Sms.objects.exists()

    operations = Staff(Role.OPERATIONS)
    page = operations.do(screen_url(app.row, "erase"), reason="Ticket 41")

    assert tables_holding(*details) == set()
    assert not Sms.objects.exists()
    assert "Personal details erased" in page
    assert (app.payout.state, app.payout.amount_minor) == (PayoutState.PAID, 1500)
    assert Staff(Role.FINANCE).read(row_url(app.payout))
    assert reconcile().differences == []
    assert app.api.get(f"{BASE}/current").status_code == 401
    # A late repeat must not bring the details back.
    replay = app.backend.put(f"/api/v1/drivers/{app.id}", app.details | {"phone": former_phone}, key="before")
    assert (data(replay)["driver"]["name"], app.row.name) == ("", "")


def test_a_driver_who_is_owed_cash_is_not_erased():
    app = App(payout="cash")
    app.subscribe()
    data(app.give())
    assert "still owed" in refusal(Staff(Role.OPERATIONS), app.row, "erase", reason="Ticket 41")
    assert app.row.name == "Awa Ndiaye"


def test_auto_renew_stops(clock):
    erased, other = App(), App()
    for app in (erased, other):
        app.subscribe(autoRenew=True)
    erase(erased)
    work_at(clock, timedelta(hours=23, minutes=30))
    assert [Payment.objects.filter(driver=app.row).count() for app in (erased, other)] == [1, 2]


def test_a_driver_whose_id_differs_only_in_case_is_left_alone():
    erased, other = App(driver_id="ab"), App(driver_id="AB")
    first = other.backend.put("/api/v1/drivers/AB", other.details, key="k").json()
    erase(erased)
    assert other.history == []
    assert other.backend.put("/api/v1/drivers/AB", other.details, key="k").json() == first


def test_the_command_names_an_unknown_driver():
    with pytest.raises(CommandError, match="No driver has this id"):
        command("erase", "driver", "nobody", "--reason", "Ticket 41")
