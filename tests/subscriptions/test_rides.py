from datetime import UTC, datetime, timedelta

import pytest

from apps.audit.models import AuditEntry
from apps.subscriptions.models import Driver, Ride
from tests.subscriptions.helpers import BASE, App, backend, data


def report(app, ride_id="r1", **changes):
    return {
        "rideId": ride_id,
        "driverId": app.id,
        "earnings": 900,
        "completedAt": "2026-03-04T10:00:00Z",
        **changes,
    }


@pytest.mark.parametrize("typed", ["77 123 45 67", "+221 77-123-45-67", "00221771234567", "221771234567"])
def test_phones_are_stored_as_e164_and_kept_out_of_the_trail(typed):
    assert App().change(phone=typed)["phone"] == "+221771234567"
    trail = str(list(AuditEntry.objects.values()))
    assert "+221" not in trail
    assert "Ndiaye" not in trail


def test_a_payout_method_left_out_is_kept():
    app = App(payout="orange_money")
    del app.details["payoutMethod"]
    assert app.change(name="Awa Diop")["payoutMethod"] == "orange_money"
    assert app.change(payoutMethod=None)["payoutMethod"] is None
    assert Driver.objects.get().name == "Awa Diop"


def test_the_twenty_first_ride_is_refused_until_the_local_day_ends(clock, settings):
    settings.TIME_ZONE = "America/Lima"
    app = App()
    assert app.authorize("early").status_code == 409
    app.subscribe()
    app.ride(2, 1000)
    assert [data(app.authorize(f"r{n}"))["ridesLeftToday"] for n in range(18)] == list(range(17, -1, -1))
    assert app.authorize("r0").status_code == 200
    assert app.authorize("more").status_code == 409

    data(app.backend.post("/api/v1/rides", report(app, "r0")))
    assert app.backend.delete("/api/v1/rides/r0").status_code == 409
    assert [app.backend.delete("/api/v1/rides/r1").status_code for _twice in range(2)] == [200, 404]
    assert [app.authorize(ride).status_code for ride in ("more", "again")] == [200, 409]

    clock.move_to(datetime(2026, 3, 5, 4, 59, tzinfo=UTC))
    assert app.authorize("again").status_code == 409
    clock.shift(timedelta(minutes=1))
    assert app.authorize("again").status_code == 200


def test_a_car_has_no_cap_and_a_ride_has_one_driver():
    car, courier = App("car"), App()
    car.subscribe(), courier.subscribe()
    car.ride(25, 50_000)
    assert data(car.authorize("r"))["ridesLeftToday"] is None
    assert courier.authorize("r").status_code == 409
    car.change(vehicleType="moto")
    assert car.authorize("s").status_code == 409


def test_a_ride_is_stored_once_even_with_no_plan():
    app = App()
    assert data(app.backend.post("/api/v1/rides", report(app))) == {"recorded": 1, "duplicates": 0}
    batch = [report(app, earnings=5), report(app, "r2"), report(app, "r2", earnings=5)]
    assert data(app.backend.post("/api/v1/rides", batch)) == {"recorded": 1, "duplicates": 2}
    assert data(app.backend.post("/api/v1/rides", [])) == {"recorded": 0, "duplicates": 0}
    assert list(Ride.objects.values_list("earnings_minor", flat=True)) == [900, 900]


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("driverId", "nobody"),
        ("earnings", -1),
        ("earnings", 1.5),
        ("earnings", 10**30),
        ("completedAt", "2062-03-04"),
        ("completedAt", 5),
        ("rideId", ""),
    ],
)
def test_one_bad_ride_refuses_its_batch(field, value):
    app = App()
    bad = report(app, "r2") | {field: value}
    assert list(app.backend.post("/api/v1/rides", [report(app), bad]).json()["errors"]) == [f"1.{field}"]
    assert list(app.backend.post("/api/v1/rides", bad).json()["errors"]) == [field]
    assert not Ride.objects.exists()


def test_a_batch_takes_as_few_queries_as_one_ride(django_assert_max_num_queries):
    app = App()
    with django_assert_max_num_queries(8):
        assert app.ride(1000, 500_000)["recorded"] == 1000
    assert backend().post("/api/v1/rides", [{}] * 10_001).status_code == 400


def test_stats_show_the_way_to_the_next_bonus(clock):
    app = App()
    app.subscribe()
    clock.shift(timedelta(hours=1))
    steps = []
    for count, total in [(8, 4000), (3, 3000), (11, 11_000)]:
        clock.shift(timedelta(minutes=1))
        app.ride(count, total)
        steps.append(data(app.api.get(f"{BASE}/stats")))
    assert [step["nextBonus"] for step in steps] == [
        {"type": "cash_bonus", "ridesNeeded": 2, "earningsNeeded": 1000},
        {"type": "free_subscription", "ridesNeeded": 4, "earningsNeeded": 0},
        None,
    ]
    assert steps[-1]["weeklyStats"] == {"rides": 20, "earnings": 16_000}
    assert app.current["usage"] == {"ridesCompleted": 22, "totalEarnings": 18_000, "bonusEarned": 0}
