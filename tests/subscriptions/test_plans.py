import pytest

from apps.access.roles import Role
from apps.backoffice.links import list_url, screen_url
from apps.subscriptions.models import Plan, Rules
from apps.subscriptions.services.catalogue import catalogue_install
from tests.subscriptions.helpers import BASE, App, data, refusal
from tests.support.clients import Api, Staff

DAILY = {
    "type": "daily",
    "name": "Forfait Journalier",
    "price": 2000,
    "currency": "XOF",
    "duration": 1,
    "features": ["Courses illimitées", "Support 24/7"],
    "savings": {"amount": 0, "percentage": 0},
    "isAvailable": True,
}
RULES = {
    "max_daily_rides": 20,
    "min_rides": 10,
    "min_earnings_minor": 5000,
    "cash_percent": 10,
    "free_time_rides": 15,
    "free_hours": 24,
}


def test_a_car_sees_every_plan():
    shown = data(Api().get(f"{BASE}/plans"))
    assert (shown["vehicleType"], shown["restrictions"]) == ("car", None)
    assert shown["plans"][:2] == [
        DAILY,
        {
            "type": "weekly",
            "name": "Forfait Hebdomadaire",
            "price": 12000,
            "currency": "XOF",
            "duration": 7,
            "features": [
                "Courses illimitées",
                "Support prioritaire",
                "Statistiques avancées",
                "Réduction 15%",
            ],
            "savings": {"amount": 2000, "percentage": 15},
            "isAvailable": True,
        },
    ]
    assert [plan["savings"] for plan in shown["plans"][2:]] == [
        {"amount": 15000, "percentage": 25},
        {"amount": 280000, "percentage": 40},
    ]


def test_a_motorbike_sees_the_daily_plan_and_its_restrictions():
    assert Api().get(f"{BASE}/plans/?vehicleType=moto").json() == {
        "success": True,
        "data": {
            "vehicleType": "moto",
            "plans": [DAILY],
            "restrictions": {
                "allowedPlans": ["daily"],
                "maxDailyRides": 20,
                "weeklyBonus": {
                    "description": "Bonus hebdomadaire pour livreurs moto",
                    "types": ["free_subscription", "cash_bonus"],
                    "freeSubscription": "24h gratuites",
                    "cashBonus": "Virement Orange Money/Wave",
                },
            },
        },
    }
    assert "vehicleType" in Api().get(f"{BASE}/plans?vehicleType=bus").json()["errors"]


def test_the_admin_points_out_savings_that_are_not_true():
    page = Staff(Role.PRICING_MANAGER).read(list_url(Plan))
    assert "Advertised as 15 percent, but really 14" in page
    assert "Advertised as 40 percent, but really 38" in page
    assert "Advertised as 25" not in page


def test_a_subscription_keeps_the_terms_it_was_bought_on():
    before, manager = App(), Staff(Role.PRICING_MANAGER)
    before.subscribe()
    edit = {
        "name": "Jour",
        "price_minor": 2500,
        "days": 1,
        "features": "",
        "advertised_saving": 0,
        "is_available": "on",
    }
    manager.do(screen_url(Plan.objects.get(type="daily"), "edit"), **edit)
    manager.do(screen_url(Rules.current(), "edit"), **RULES | {"max_daily_rides": 5})
    catalogue_install()

    old, new = before.current, App().subscribe()
    assert (old["price"], old["name"], old["restrictions"]["maxDailyRides"]) == (
        2000,
        "Forfait Journalier",
        20,
    )
    assert (new["price"], new["features"], new["restrictions"]["maxDailyRides"]) == (2500, [], 5)


def test_a_plan_is_added_and_withdrawn():
    manager = Staff(Role.PRICING_MANAGER)
    plan = {
        "name": "Week-end",
        "price_minor": 3000,
        "days": 2,
        "features": "A\n\n B ",
        "advertised_saving": 25,
    }
    manager.do(screen_url(Plan, "add"), type="weekend", is_available="on", **plan)
    assert App("car").subscribe("weekend")["features"] == ["A", "B"]
    manager.do(screen_url(Plan.objects.get(type="weekend"), "edit"), **plan)
    assert App("car").buy("weekend").json()["message"] == "Ce forfait n'est pas disponible"


@pytest.mark.parametrize("change", [{"free_time_rides": 9}, {"cash_percent": 101}, {"max_daily_rides": 0}])
def test_senseless_rules_are_refused(change):
    assert refusal(Staff(Role.PRICING_MANAGER), Rules.current(), "edit", **RULES | change)
    assert Rules.objects.filter(**RULES).exists()
