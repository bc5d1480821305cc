from datetime import timedelta

import pytest

from apps.access.roles import Role
from apps.backoffice.links import screen_url
from apps.outbox.runner import jobs_run_due
from apps.subscriptions.models import Award
from tests.subscriptions.helpers import (
    BASE,
    MONDAY,
    TUESDAY,
    App,
    backend,
    data,
    differences,
    work_at,
    worked,
)
from tests.support.clients import Staff


def test_the_eligible_list(clock):
    best, good, slow, car = worked(18), worked(12), worked(8), worked(18, vehicle="car")
    worked(18)
    subscription, *_others = [app.subscribe() for app in (best, good, slow, car)]
    good.ride(5, 5000, at=MONDAY - timedelta(days=13))
    shown = data(backend().get(f"{BASE}/moto/weekly-bonus-eligible"))
    assert shown["criteria"] == {"minRides": 10, "minEarnings": 5000, "period": "7 derniers jours"}
    first, second = shown["eligibleDrivers"]
    assert first == {
        "driverId": best.id,
        "subscription": {
            "id": subscription["id"],
            "plan": {"type": "daily", "name": "Forfait Journalier"},
            "vehicleType": "moto",
            "status": "active",
        },
        "weeklyStats": {"rides": 18, "earnings": 12000},
        "bonusRecommendation": {
            "type": "free_subscription",
            "amount": 0,
            "description": "24h gratuites pour excellentes performances",
        },
    }
    assert second["bonusRecommendation"]["amount"] == 1200
    assert len(data(backend().get(f"{BASE}/moto/weekly-bonus-eligible?minRides=8"))["eligibleDrivers"]) == 3
    assert (
        data(backend().get(f"{BASE}/moto/weekly-bonus-eligible?minEarnings=12001"))["eligibleDrivers"] == []
    )


def test_the_history_counts_cash_once_it_is_confirmed(clock, wave):
    app = App()
    subscription = app.subscribe()
    assert data(app.give(amount=1200, description="Bonus performance"))["bonus"]["status"] == "paying"
    assert (app.bonuses["bonusHistory"], app.bonuses["lastBonusDate"]) == ([], None)
    work_at(clock, timedelta(0))
    clock.shift(timedelta(hours=1))
    data(app.give("free_subscription", 0, description="24h gratuites", extra=True))
    assert data(backend().get(f"{BASE}/{subscription['id']}/bonus-history")) == {
        "subscription": {"id": subscription["id"], "vehicleType": "moto", "status": "active"},
        "bonusHistory": [
            {
                "type": "free_subscription",
                "amount": 0,
                "date": "2026-03-04T11:00:00.000Z",
                "description": "24h gratuites",
            },
            {
                "type": "cash_bonus",
                "amount": 1200,
                "date": "2026-03-04T10:00:00.000Z",
                "description": "Bonus performance",
            },
        ],
        "totalBonusEarned": 1200,
        "lastBonusDate": "2026-03-04T11:00:00.000Z",
    }
    assert app.current["usage"]["bonusEarned"] == 1200


@pytest.mark.parametrize("is_calculated", [False, True])
def test_a_bonus_by_hand_takes_the_place_of_the_weeks(clock, wave, is_calculated):
    app = worked()
    clock.move_to(MONDAY)
    if is_calculated:
        jobs_run_due()
    data(app.give(amount=1500))
    assert app.give(amount=1500).status_code == 409
    work_at(clock, MONDAY, TUESDAY)
    assert wave.paid_out == {app.phone: 1500}
    Staff(Role.FINANCE).do(
        screen_url(app.row, "give_bonus"), type="cash_bonus", amount=100, description="Pluie", extra="on"
    )
    jobs_run_due()
    assert wave.paid_out == {app.phone: 1600}
    assert differences() == []


def test_a_distributed_award_is_not_replaced(clock):
    app = worked(18)
    work_at(clock, MONDAY, TUESDAY)
    assert app.give().status_code == 409


@pytest.mark.parametrize(
    ("vehicle", "bonus"),
    [
        ("car", {}),
        ("moto", {"amount": 0}),
        ("moto", {"amount": 1.5}),
        ("moto", {"bonus_type": "free_subscription"}),
        ("moto", {"week": "2026-03-09"}),
    ],
)
def test_senseless_bonuses_are_refused(vehicle, bonus):
    app = App(vehicle)
    app.subscribe()
    assert app.give(**bonus).status_code == 400
    assert not Award.objects.exists()
