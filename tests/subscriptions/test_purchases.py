from datetime import timedelta

import pytest

from apps.access.roles import Role
from apps.audit.models import AuditEntry
from apps.backoffice.links import screen_url
from apps.outbox.models import Event
from apps.subscriptions.models import Payment, Subscription
from tests.subscriptions.helpers import BASE, App, data, differences, work_at
from tests.support.clients import Api, Staff, api_with


def dates(subscription):
    return subscription["startDate"], subscription["endDate"]


def test_time_starts_when_the_payment_is_confirmed(clock):
    app = App("car")
    purchase = data(app.buy("monthly", "free_money", phone="77 123 45 67", autoRenew=True))
    assert purchase["payment"] == {
        "paymentId": Payment.objects.get(phone="+221771234567").public_id,
        "amount": 45000,
        "currency": "XOF",
        "method": "free_money",
        "status": "pending",
        "paymentUrl": None,
        "initiatedAt": "2026-03-04T10:00:00.000Z",
        "completedAt": None,
    }
    assert (purchase["subscription"]["status"], *dates(purchase["subscription"])) == ("pending", None, None)
    assert app.api.get(f"{BASE}/current").json() == {
        "success": False,
        "message": "Aucun abonnement actif trouvé",
    }

    clock.shift(timedelta(hours=2))
    paid = app.confirm(purchase)
    clock.shift(timedelta(hours=1))
    assert (
        dates(app.confirm(purchase))
        == dates(paid)
        == ("2026-03-04T12:00:00.000Z", "2026-04-03T12:00:00.000Z")
    )
    assert paid == app.current
    assert paid["plan"].items() <= paid.items()
    assert (paid["isActive"], paid["isExpiringSoon"], paid["autoRenew"], paid["restrictions"]) == (
        True,
        False,
        True,
        None,
    )


def test_a_courier_is_refused_a_monthly_plan():
    response = App().buy("monthly", vehicleType="car")
    assert response.status_code == 400
    assert response.json() == {
        "success": False,
        "message": "Les livreurs moto ne peuvent souscrire qu'au forfait journalier",
        "data": {
            "allowedPlans": ["daily"],
            "vehicleType": "moto",
            "weeklyBonus": {
                "description": "Bonus hebdomadaire disponible",
                "types": ["free_subscription", "cash_bonus"],
            },
        },
    }
    assert not Subscription.objects.exists()


def test_a_second_plan_is_refused_until_the_first_has_ended(clock):
    app = App()
    first = app.subscribe()
    response = app.buy()
    assert (response.status_code, response.json()["message"]) == (400, "Vous avez déjà un abonnement actif")
    assert response.json()["currentSubscription"] == response.json()["data"]["currentSubscription"] == first
    clock.shift(timedelta(days=1))
    app.subscribe()
    assert [s["status"] for s in app.history] == ["active", "expired"]


def test_asking_again_gives_the_open_payment_and_asking_otherwise_replaces_it():
    app = App("car")
    weekly = data(app.buy("weekly"))
    assert data(app.buy("weekly")) == weekly
    daily = app.subscribe("daily")
    assert [s["status"] for s in app.history] == ["active", "cancelled"]
    # The first was paid after all.
    assert app.confirm(weekly)["startDate"] == daily["endDate"]
    assert differences() == []


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("planType", "hourly"),
        ("planType", 3),
        ("paymentMethod", "card"),
        ("paymentMethod", []),
        ("phone", "12"),
        ("autoRenew", "yes"),
    ],
)
def test_bad_input_names_its_field(field, value):
    response = App().buy(**{field: value})
    assert (response.status_code, list(response.json()["errors"])) == (400, [field])
    assert not Payment.objects.exists()


def test_renewals_queue_up(clock):
    app = App()
    first = app.subscribe()
    second, third = app.renew(first), app.renew(first)
    assert (second["status"], second["startDate"], third["startDate"]) == (
        "scheduled",
        first["endDate"],
        second["endDate"],
    )
    assert [s["id"] for s in data(app.api.get(f"{BASE}/expiring?days=2"))["subscriptions"]] == [
        first["id"],
        second["id"],
    ]
    page = data(app.api.get(f"{BASE}/history?page=2&limit=2"))
    assert [s["id"] for s in page["subscriptions"]] == [first["id"]]
    assert page["pagination"] == {
        "currentPage": 2,
        "totalPages": 2,
        "totalSubscriptions": 3,
        "hasNext": False,
        "hasPrev": True,
    }
    clock.shift(timedelta(days=1))
    assert app.current["id"] == second["id"]


def test_cancelling_keeps_the_time_and_stops_every_renewal(clock):
    app = App()
    first = app.subscribe(autoRenew=True)
    app.renew(first)
    cancelled = data(app.api.put(f"{BASE}/{first['id']}/cancel", {"reason": "Awa part"}))["subscription"]
    assert (cancelled["isActive"], cancelled["autoRenew"], dates(cancelled)) == (True, False, dates(first))
    assert app.authorize("r1").status_code == 200
    work_at(clock, timedelta(hours=47))
    assert [s["status"] for s in app.history] == ["active", "cancelled"]
    assert "Awa" not in str(list(AuditEntry.objects.values()))


def test_staff_end_a_plan_and_later_periods_move_up(clock):
    app = App("car")
    first = app.subscribe("weekly")
    app.renew(first)
    clock.shift(timedelta(hours=1))
    Staff(Role.OPERATIONS).do(screen_url(Subscription.objects.get(plan_type="weekly"), "end"), reason="Fraud")
    assert dates(app.current) == ("2026-03-04T11:00:00.000Z", "2026-03-05T11:00:00.000Z")
    assert app.history[1]["status"] == "cancelled"
    assert differences() == []


def test_only_the_owner_reaches_a_subscription():
    owner, other = App(), App()
    purchase = data(owner.buy())
    confirm = f"{BASE}/payments/{purchase['payment']['paymentId']}/confirm"
    both = api_with("subscriptions:user", "subscriptions:admin", subject=owner.id)
    for caller in (owner.api, both, api_with("subscriptions:service")):
        assert caller.post(confirm, {"reference": "mine"}).status_code == 403
    before = owner.confirm(purchase)
    route = f"{BASE}/{before['id']}"
    assert other.api.put(f"{route}/cancel").status_code == 404
    assert other.api.put(f"{route}/auto-renew", {"autoRenew": True}).status_code == 404
    assert other.api.get(f"{route}/bonus-history").status_code == 404
    assert other.buy(route=f"{before['id']}/renew").status_code == 404
    assert owner.api.post(f"{route}/bonus", {}).status_code == 403
    assert Api().get(f"{BASE}/current").status_code == 401
    assert owner.history == [before]


def test_an_unknown_driver_buys_nothing():
    response = api_with("subscriptions:user", subject="nobody").post(
        f"{BASE}/purchase", {"planType": "daily", "paymentMethod": "cash"}
    )
    assert (response.status_code, response.json()["message"]) == (404, "Chauffeur non trouvé")


def test_auto_renew_opens_the_next_payment_and_sends_its_link(clock, wave, sms):
    app = App()
    wave.pay(data(app.buy(method="wave"))["payment"]["paymentUrl"])
    work_at(clock, timedelta(minutes=1))
    first = data(app.api.put(f"{BASE}/{app.current['id']}/auto-renew", {"autoRenew": True}))["subscription"]
    work_at(clock, timedelta(hours=21))
    assert sms.messages == []

    work_at(clock, timedelta(hours=1), timedelta(minutes=10))
    [(number, text)] = sms.messages
    link = text.rpartition(" ")[2]
    assert (number, Event.objects.get(type="subscriptions.renewal_opened").data["payment_url"]) == (
        app.phone,
        link,
    )
    assert wave.collected == 2000
    wave.pay(link)
    work_at(clock, timedelta(minutes=5))
    assert (app.history[0]["startDate"], app.history[0]["autoRenew"]) == (first["endDate"], True)


def test_switching_auto_renew_on_reaches_the_periods_paid_ahead(clock):
    app = App()
    first = app.subscribe()
    app.renew(first)
    data(app.api.put(f"{BASE}/{first['id']}/auto-renew", {"autoRenew": True}))
    work_at(clock, timedelta(hours=47))
    assert [s["status"] for s in app.history] == ["pending", "active", "expired"]


def test_free_time_puts_the_renewal_off(clock):
    app = App()
    app.subscribe(autoRenew=True)
    data(app.give("free_subscription", 0))
    work_at(clock, timedelta(hours=23))
    assert Payment.objects.count() == 1
    work_at(clock, timedelta(hours=24))
    assert Payment.objects.count() == 2
    data(app.api.put(f"{BASE}/{app.current['id']}/auto-renew", {"autoRenew": False}))
    assert app.history[0]["status"] == "cancelled"
