from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from apps.audit.selectors import trail
from apps.driverpromos.api.shapes import (
    DriverPromocodeSerializer,
    RunningPromocodeSerializer,
    StaffPromocodeSerializer,
)
from apps.driverpromos.models import Order
from apps.outbox.models import Event
from tests.driverpromos.helpers import (
    API,
    DISPATCH,
    DriverApp,
    answer,
    bill,
    issue,
    make_series,
    order_for,
    propose,
    refusal,
    revoke,
)
from tests.support.clients import api_with

pytestmark = pytest.mark.usefixtures("clock")


def at(time):
    return f"2026-03-02T{time}:00Z"


def running_code(**terms):
    return answer(DriverApp().activate(issue(make_series(**terms))))


def test_only_orders_in_the_hour_and_the_tariff_are_waived(clock):
    promocode = running_code(tariffs=["econom"])
    assert (promocode["begin_at"], promocode["end_at"]) == (at("10:00"), at("11:00"))
    clock.shift(timedelta(hours=5))

    answers = [
        bill("last-minute", at("10:59")),
        bill("first-minute", "2026-03-02T13:00:00+03:00"),
        bill("too-late", at("11:00")),
        bill("too-early", at("09:59")),
        bill("business", at("10:30"), tariff="business"),
        bill("other-park", at("10:30"), park_id="south"),
    ]

    assert [answer(order)["commission_waived"] for order in answers] == [
        True,
        True,
        False,
        False,
        False,
        False,
    ]
    assert [code["currency"] for code in answers[0].json()["promocodes"]] == ["RUB"]
    assert DriverApp().mine()[0]["used_for_orders"] == ["last-minute", "first-minute"]
    assert Event.objects.get(type="driverpromos.promocode_used").data["order_id"] == "last-minute"
    assert {line.action for line in trail()[0]} >= {"Issued", "Activated", "Applied to order last-minute"}


def test_a_dispatch_code_applies_but_waives_nothing():
    running_code(**DISPATCH)
    billed = answer(bill("1", at("10:30")))
    assert (billed["commission_waived"], billed["promocodes"][0]["tags"]) == (False, ["first"])


def test_an_order_always_gets_its_first_answer(clock):
    unwaived = bill("before", at("10:10"))
    promocode = running_code()
    waived = bill("during", at("10:20"))
    clock.shift(timedelta(minutes=5))
    revoke(promocode)

    assert bill("before", at("10:10")).content == unwaived.content
    assert bill("during", "2026-03-02T13:20:00+03:00").content == waived.content
    for facts in ({"tariff": "vip"}, {"park_id": "south"}, {"driver_profile_id": "olga"}):
        assert refusal(bill("during", at("10:20"), **facts)) == (409, "order_conflict")
    assert refusal(bill("during", at("10:21"))) == (409, "order_conflict")
    assert DriverApp().mine()[0]["used_for_orders"] == ["during"]


def test_revoking_ends_a_code_now_and_leaves_earlier_orders_alone(clock):
    promocode, ivan = running_code(), DriverApp()
    clock.shift(timedelta(minutes=30))
    revoked = answer(revoke(promocode))
    assert (revoked["status"], revoked["end_at"]) == ("revoked", at("10:30"))
    assert answer(bill("before", at("10:29")))["commission_waived"]
    assert not answer(bill("after", at("10:30")))["commission_waived"]
    assert refusal(ivan.activate(promocode)) == (409, "promocode_revoked")
    following = answer(ivan.activate(issue()))
    clock.shift(timedelta(hours=1))
    assert answer(revoke(promocode))["end_at"] == at("10:30")
    assert refusal(revoke(following)) == (409, "promocode_finished")


def test_one_code_of_each_type_runs_and_repeating_changes_nothing(clock):
    first, ivan = running_code(), DriverApp()
    second = issue()
    clock.shift(timedelta(minutes=59))
    assert answer(ivan.activate(first)) == first
    assert refusal(ivan.activate(second)) == (409, "another_promocode_running")
    running_code(**DISPATCH)
    clock.shift(timedelta(minutes=1))
    assert answer(ivan.activate(second))["begin_at"] == first["end_at"]
    assert answer(ivan.activate(first))["end_at"] == first["end_at"]


def test_a_running_code_outlives_its_series_and_its_deadline(clock):
    series = make_series(valid_until=at("10:01"))
    promocode = issue(valid_until=at("10:10"))
    clock.shift(timedelta(minutes=5))
    answer(DriverApp().activate(promocode))
    propose(series, is_active=False)
    clock.shift(timedelta(minutes=30))
    assert answer(DriverApp().activate(promocode))["status"] == "active"
    assert answer(bill("1", at("10:30")))["commission_waived"]


def test_dispatch_reads_running_codes_by_moment_and_tariff():
    running_code(**DISPATCH, tariffs=["econom"])
    api, url = api_with("driverpromos:service"), f"{API}/active?park_id=north&driver_profile_id=ivan"
    for query, tags in [
        ("", [["first"]]),
        ("&at=&tariff=econom", [["first"]]),
        ("&tariff=vip", []),
        (f"&at={at('11:00')}", []),
    ]:
        assert [code["tags"] for code in answer(api.get(url + query))["items"]] == tags
    assert list(answer(api.get(f"{url}&at=soon"), 400)["details"]) == ["at"]


def test_a_bad_order_names_its_field_and_is_not_recorded():
    api, good = api_with("driverpromos:service"), order_for("1", at("10:00"))
    for field, value in [("order_id", ""), ("order_id", 1), ("tariff", None), ("ordered_at", "9999-01-01")]:
        assert list(answer(api.post(f"{API}/orders", good | {field: value}), 400)["details"]) == [field]
    for body in (None, b"null", b"[]", b"{"):
        assert refusal(api.post(f"{API}/orders", body)) == (400, "invalid_input")
    assert not Order.objects.exists()


def statements(call):
    with CaptureQueriesContext(connection) as queries:
        answer(call())
    return [
        q["sql"]
        for q in queries
        if "driverpromos_" in q["sql"] or "outbox_" in q["sql"] or "audit_" in q["sql"]
    ]


def test_the_busiest_routes_make_few_statements():
    ivan, billing = DriverApp(), api_with("driverpromos:service")
    running_code()
    for _ in range(3):
        issue()

    def order(order_id, time):
        return lambda: billing.post(f"{API}/orders", order_for(order_id, at(time)))

    assert len(statements(lambda: ivan.api.get(f"{API}/mine"))) == 1
    assert len(statements(order("plain", "09:00"))) == 2
    answer(order("first use", "10:10")())
    assert len(statements(order("waived", "10:20"))) == 3
    assert len(statements(order("waived", "10:20"))) == 3
    assert len(statements(lambda: ivan.api.get(f"{API}/mine"))) == 2


def test_the_schema_describes_what_is_written_by_hand():
    issued = issue(make_series())
    assert set(issued) == set(StaffPromocodeSerializer().fields)
    assert set(answer(DriverApp().activate(issued))) == set(DriverPromocodeSerializer().fields)
    assert set(answer(bill("1", at("10:00")))["promocodes"][0]) == set(RunningPromocodeSerializer().fields)
