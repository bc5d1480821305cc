from urllib.parse import urlencode

import pytest

from tests.support.clients import api_with, staff_member

pytestmark = [pytest.mark.django_db, pytest.mark.once]

TOO_MANY = [0] * 10_001


@pytest.mark.parametrize(
    ("domain", "path", "body"),
    [
        ("credits", "/publisher/publish", {"ad_id": "a", "boosts": TOO_MANY}),
        ("credits", "/ups/quote", {"items": TOO_MANY}),
        ("credits", "/create-checkout-session", {"items": TOO_MANY}),
        ("driverpromos", "/api/v1/driver-promocodes/promocodes/bulk", {"items": TOO_MANY}),
        ("driverpromos", "/api/v1/driver-promocodes/series", {"tags": TOO_MANY}),
        ("pricing", "/v1/prices", TOO_MANY),
        ("pricing", "/v1/discount", TOO_MANY),
        ("subscriptions", "/api/v1/rides", TOO_MANY),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_list_past_its_limit_is_refused_whole_rather_than_item_by_item(domain, path, body):
    api = api_with(f"{domain}:admin", f"{domain}:user", subject="someone", owner=staff_member())
    answer = api.post(path, body)
    assert (answer.status_code, len(answer.content) < 1000) == (400, True)


def test_json_inside_a_form_has_the_same_limit():
    form = urlencode({"items": f"[{'0,' * 400_000}0]"}).encode()
    api = api_with("credits:user", subject="someone")
    answer = api.post("/create-checkout-session", form, content_type="application/x-www-form-urlencoded")
    assert (answer.status_code, "too many values" in answer.text) == (400, True)
