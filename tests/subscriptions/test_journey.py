"""A real server, worker, beat and browser, on the real clock."""

from datetime import timedelta

import pytest
from django.utils import timezone
from playwright.sync_api import expect

from apps.access.roles import Role
from apps.outbox.models import Schedule
from apps.outbox.schedules import beat_schedule
from apps.subscriptions.models import BonusRun, PayoutControl
from apps.subscriptions.weeks import last_finished_week, week_period
from tests.subscriptions import helpers
from tests.subscriptions.helpers import data, worked
from tests.support.browser import choose_in_menu, log_in
from tests.support.clients import staff_member
from tests.support.processes import wait_until

pytestmark = pytest.mark.once


@pytest.fixture
def clock():
    """Other processes cannot share a frozen one."""


@pytest.fixture
def live_environment(settings, wave, orange, sms):
    # A zone in which it is about noon, so that no day or week ends during the test.
    settings.TIME_ZONE = f"Etc/GMT{timezone.now().hour - 12:+d}"
    return {
        "COUNTERFOIL_MODULES": "subscriptions",
        "COUNTERFOIL_TIME_ZONE": settings.TIME_ZONE,
        **helpers.wave_settings(wave),
        **helpers.orange_money_settings(orange),
        **helpers.orange_sms_settings(sms),
    }


def miss(job):
    Schedule.objects.filter(name=job).update(last_started_at=timezone.now() - timedelta(days=8))


def test_beat_has_every_schedule():
    assert {
        f"subscriptions.{job}"
        for job in ("calculate_bonuses", "distribute_bonuses", "open_renewals", "poll_payments")
    } <= set(beat_schedule())


def test_from_a_couriers_purchase_to_their_bonus(live, page, wave, orange, sms):
    week = last_finished_week(timezone.now())
    cash, by_orange, free = worked(week=week), worked(week=week, payout="orange_money"), worked(18, week=week)
    wave.webhook_url = f"{live.url}/webhooks/wave"
    app, dispatch = live.http(cash.api.token), live.http(cash.backend.token)

    order = {"planType": "daily", "paymentMethod": "wave"}
    assert app.post(f"{helpers.BASE}/purchase", json=order | {"planType": "monthly"}).status_code == 400
    page.goto(data(app.post(f"{helpers.BASE}/purchase", json=order))["payment"]["paymentUrl"])
    page.get_by_role("button", name="Pay 2000 XOF").click()
    expect(page.get_by_role("heading")).to_contain_text("retourner dans l'application")
    wait_until(lambda: cash.current)
    asked = [
        dispatch.post("/api/v1/rides/authorize", json={"rideId": f"r{n}", "driverId": cash.id})
        for n in range(21)
    ]
    assert [answer.status_code for answer in asked] == [200] * 20 + [409]

    PayoutControl.objects.update(set_up_at=week_period(week).start)
    miss("subscriptions.calculate_bonuses")
    wait_until(lambda: len(sms.messages) == 3)
    assert wave.paid_out == {}

    orange.lose_answer(path="/cashins")
    BonusRun.objects.update(due_at=timezone.now())
    miss("subscriptions.distribute_bonuses")
    wait_until(lambda: cash.bonuses["totalBonusEarned"] == by_orange.bonuses["totalBonusEarned"] == 1200)
    assert (wave.paid_out, orange.paid_out) == ({cash.phone: 1200}, {by_orange.phone: 1200})
    assert free.current["price"] == 0

    log_in(page, live.url, staff_member(Role.FINANCE))
    choose_in_menu(page, "Payouts")
    row = page.get_by_role("row").filter(has_text=cash.phone)
    expect(row).to_contain_text("Paid")
    expect(row).to_contain_text(wave.payouts[0]["id"])
