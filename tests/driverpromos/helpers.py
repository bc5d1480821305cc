from apps.driverpromos.models import Series
from tests.support.clients import api_with, staff_member

API = "/api/v1/driver-promocodes"

COMMISSION = {
    "series_id": "free-hour",
    "type": "commission",
    "description": "An hour without commission",
    "country": "rus",
    "currency": "RUB",
    "duration_hours": 1,
}
DISPATCH = {"series_id": "priority", "type": "dispatch", "currency": None, "tags": ["first"]}


def tooling():
    """An admin token with an owner of its own."""
    return api_with("driverpromos:admin", owner=staff_member())


def answer(response, status=200):
    assert response.status_code == status, response.text
    return response.json()


def refusal(response):
    return response.status_code, response.json().get("code")


def draft(api, **terms):
    return answer(api.post(f"{API}/series", COMMISSION | terms), 202)["draft_id"]


def approve(draft_id):
    return tooling().post(f"{API}/drafts/{draft_id}/approve")


def make_series(**terms):
    return Series.objects.get(series_id=answer(approve(draft(tooling(), **terms)))["series_id"])


def propose(series, **terms):
    series.refresh_from_db()
    return tooling().patch(f"{API}/series/{series}", {"version": series.version, **terms})


def change(series, **terms):
    answer(approve(answer(propose(series, **terms), 202)["draft_id"]))


def request_for(series="free-hour", driver="ivan", **fields):
    ids = {"series_id": str(series), "park_id": "north", "driver_profile_id": driver}
    return ids | {"chatterbox_ticket": "00123456"} | fields


def issue(series="free-hour", driver="ivan", **fields):
    return answer(tooling().post(f"{API}/promocodes", request_for(series, driver, **fields)), 201)


def make_common(code="SPRING-10", **fields):
    body = {"series_id": "free-hour", "promocode_id": code, "tracker_ticket": "PROMO-1"} | fields
    return answer(tooling().post(f"{API}/common", body), 201)


def revoke(promocode, kind="promocodes"):
    return tooling().post(f"{API}/{kind}/{promocode['id']}/revoke", {"reason": "Fraud"})


def order_for(order_id, ordered_at, **facts):
    ids = {"order_id": order_id, "park_id": "north", "driver_profile_id": "ivan"}
    return ids | {"tariff": "econom", "ordered_at": ordered_at} | facts


def bill(order_id, ordered_at, **facts):
    return api_with("driverpromos:service").post(f"{API}/orders", order_for(order_id, ordered_at, **facts))


class DriverApp:
    def __init__(self, driver="ivan", park="north"):
        self.api = api_with("driverpromos:user", subject=f"{park}/{driver}")

    def mine(self, query=""):
        return answer(self.api.get(f"{API}/mine{query}"))["items"]

    def statuses(self):
        """Oldest first."""
        return [promocode["status"] for promocode in reversed(self.mine())]

    def add(self, code):
        return self.api.post(f"{API}/mine", {"promocode_id": code})

    def activate(self, promocode, **options):
        return self.api.post(f"{API}/mine/{promocode['id']}/activate", **options)
