from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from apps.audit.actors import SYSTEM
from apps.audit.models import AuditEntry
from apps.driverpromos.models import Promocode
from apps.driverpromos.services.issuing import BatchRefused, IssueRequest, promocodes_issue
from apps.driverpromos.values import Driver, Grounds
from apps.outbox.models import Event
from tests.driverpromos.helpers import (
    API,
    DriverApp,
    answer,
    change,
    issue,
    make_common,
    make_series,
    propose,
    refusal,
    request_for,
    revoke,
    tooling,
)
from tests.support.clients import api_with, staff_member


def test_a_promocode_keeps_its_terms_and_hides_staff_fields_from_the_driver(clock):
    series, agent = make_series(tariffs=["econom"]), staff_member()
    api = api_with("driverpromos:admin", owner=agent)
    issued = answer(api.post(f"{API}/promocodes", request_for(description="Rude rider")), 201)
    change(series, description="Other", duration_hours=9, tariffs=None, currency="EUR")

    [seen] = DriverApp().mine()

    assert seen == {
        "id": issued["id"],
        "promocode_id": issued["promocode_id"],
        "series_id": "free-hour",
        "type": "commission",
        "park_id": "north",
        "driver_profile_id": "ivan",
        "title": "An hour without commission",
        "duration_hours": 1,
        "currency": "RUB",
        "tariffs": ["econom"],
        "tags": [],
        "status": "available",
        "is_activated": False,
        "valid_until": "2026-04-01T10:00:00Z",
        "begin_at": None,
        "end_at": None,
        "created_at": "2026-03-02T10:00:00Z",
        "updated_at": "2026-03-02T10:00:00Z",
        "used_for_orders": [],
    }
    assert DriverApp().mine("?status=available") == [seen]
    staff_fields = {
        "description": "Rude rider",
        "chatterbox_ticket": "00123456",
        "created_by": agent.username,
    }
    assert issued.items() >= (seen | staff_fields).items()
    assert answer(api.get(f"{API}/promocodes/{issued['id']}")) == issued
    entry = AuditEntry.objects.get(action="driverpromos.issued")
    assert (entry.actor_staff_id, entry.reason) == (agent.pk, "Chatterbox 00123456")
    assert Event.objects.get(type="driverpromos.promocode_issued").data["id"] == issued["id"]


def test_bad_requests_name_their_field_and_take_nothing_from_the_series():
    series, api = make_series(), tooling()
    for field, value in [
        ("chatterbox_ticket", " "),
        ("chatterbox_ticket", None),
        ("chatterbox_ticket", 123456),
        ("series_id", "unknown"),
        ("park_id", "a/b"),
        ("driver_profile_id", "ivan\u200b"),
        ("valid_until", "2001-01-01"),
        ("description", "\x00"),
    ]:
        assert list(answer(api.post(f"{API}/promocodes", request_for(**{field: value})), 400)["details"]) == [
            field
        ]
    series.refresh_from_db()
    assert series.used_count == 0


def test_a_closed_series_says_why(clock):
    make_series(series_id="full", limit_count=0)
    make_series(series_id="ended", valid_until="2026-03-02T10:00:00Z")
    make_series(series_id="off", is_active=False)
    codes = {"full": "series_exhausted", "ended": "series_ended", "off": "series_switched_off"}
    for series, code in codes.items():
        assert refusal(tooling().post(f"{API}/promocodes", request_for(series))) == (409, code)


def test_a_repeated_key_issues_once():
    series, api = make_series(), tooling()
    first, again = (api.post(f"{API}/promocodes", request_for(), key="k") for _ in range(2))
    series.refresh_from_db()
    assert (answer(again, 201), series.used_count) == (first.json(), 1)


def test_a_batch_is_all_or_nothing_and_names_every_bad_row():
    make_series(limit_count=3)
    api, url = tooling(), f"{API}/promocodes/bulk"
    items = [
        request_for(),
        request_for(park_id=7),
        request_for(chatterbox_ticket=""),
        request_for("nope"),
        None,
    ]
    refused = answer(api.post(url, {"items": items}), 400)
    assert list(refused["details"]) == [
        "items.1.park_id",
        "items.2.chatterbox_ticket",
        "items.3.series_id",
        "items.4.body",
    ]
    too_many = answer(api.post(url, {"items": [request_for()] * 5}), 409)
    assert (too_many["code"], list(too_many["details"])) == (
        "series_exhausted",
        ["items.3.series_id", "items.4.series_id"],
    )
    assert not Promocode.objects.exists()

    issued = answer(api.post(url, {"items": [request_for(driver=name) for name in "abc"]}), 201)["items"]
    assert [promocode["driver_profile_id"] for promocode in issued] == ["a", "b", "c"]


def test_a_batch_makes_no_query_per_row(feed):
    make_series()
    api, counts = tooling(), []
    api.get(f"{API}/series")
    for size in (2, 30):
        with CaptureQueriesContext(connection) as queries:
            answer(api.post(f"{API}/promocodes/bulk", {"items": [request_for()] * size}), 201)
        counts.append(sum("access_token" not in query["sql"] for query in queries))
    assert counts[0] == counts[1]


def test_a_reference_issues_once():
    make_series()

    def issue_with(*references):
        requests = [
            IssueRequest("free-hour", Driver("north", "ivan"), Grounds("1"), reference=r) for r in references
        ]
        promocodes_issue(requests=requests, actor=SYSTEM, now=timezone.now())

    issue_with("a", "", "")
    with pytest.raises(BatchRefused) as refused:
        issue_with("a", "b", "b")
    assert list(refused.value.details) == ["items.0.reference", "items.2.reference"]
    assert Promocode.objects.count() == 3


def test_editing_keeps_a_ticket_and_leaves_an_activated_deadline_alone(clock):
    make_series()
    api, ivan, promocode = tooling(), DriverApp(), issue()
    url = f"{API}/promocodes/{promocode['id']}"
    assert list(answer(api.patch(url, {"chatterbox_ticket": None}), 400)["details"]) == ["chatterbox_ticket"]
    assert list(answer(api.patch(url, {"park_id": "south"}), 400)["details"]) == ["park_id"]
    clock.shift(timedelta(days=30))
    assert refusal(ivan.activate(promocode)) == (409, "promocode_expired")

    edited = answer(
        api.patch(url, {"chatterbox_ticket": "", "tracker_ticket": "T-1", "valid_until": "2026-05-01"})
    )

    assert (edited["chatterbox_ticket"], edited["tracker_ticket"], edited["status"]) == (
        None,
        "T-1",
        "available",
    )
    assert AuditEntry.objects.get(action="changed").before["chatterbox_ticket"] == "00123456"
    answer(ivan.activate(promocode))
    assert refusal(api.patch(url, {"valid_until": "2026-06-01"})) == (409, "promocode_activated")
    assert answer(api.patch(url, {"description": "Checked"}))["tracker_ticket"] == "T-1"


def test_every_status_filter_agrees_with_the_status_shown(clock):
    make_series()
    ivan, api = DriverApp(), tooling()
    finished, active, revoked, _expired, _available = [
        issue(valid_until=until) for until in (None, None, None, "2026-03-02T11:00:00Z", None)
    ]
    ivan.activate(finished)
    clock.shift(timedelta(hours=1))
    ivan.activate(active)
    revoke(revoked)
    assert ivan.statuses() == ["finished", "active", "revoked", "expired", "available"]
    for status in ivan.statuses():
        assert [p["status"] for p in answer(api.get(f"{API}/promocodes?status={status}"))["items"]] == [
            status
        ]
    for query, count in [
        ("ticket=00123456", 5),
        ("ticket=123456", 0),
        (f"promocode_id={active['promocode_id'].lower()}", 1),
    ]:
        assert len(answer(api.get(f"{API}/promocodes?{query}"))["items"]) == count
    assert api.get(f"{API}/promocodes?status=lost").status_code == 400


def test_a_long_list_is_paged():
    make_series()
    tooling().post(f"{API}/promocodes/bulk", {"items": [request_for()] * 101})
    api = DriverApp().api
    first = answer(api.get(f"{API}/mine"))
    second = answer(api.get(first["next"]))
    assert (len(first["items"]), len(second["items"]), second["next"]) == (100, 1, None)


def test_a_common_code_gives_each_driver_one_promocode_however_it_is_typed():
    series, common = make_series(limit_count=2), make_common("SPRING-10")
    ivan = DriverApp()
    added = answer(ivan.add("spring 1o"), 201)
    assert (added["promocode_id"], added["valid_until"]) == ("SPRING-10", common["valid_until"])
    assert answer(DriverApp("ivan", park="south").add("SРRING–lО"), 201)["id"] != added["id"]
    assert refusal(DriverApp("olga").add("SPRING-10")) == (409, "series_exhausted")
    assert answer(ivan.add("SPRING10")) == added
    series.refresh_from_db()
    assert series.used_count == 2
    assert AuditEntry.objects.filter(action="driverpromos.added").earliest("pk").actor_id == "north/ivan"
    assert answer(tooling().get(f"{API}/common?promocode_id=spring1o"))["items"] == [common]


def test_codes_are_unique_as_they_are_read():
    make_series()
    make_common("SPRING-10")
    body = {"series_id": "free-hour", "tracker_ticket": "PROMO-1"}
    for code, status in [("spring io", 409), (issue()["promocode_id"], 409), ("---", 400), (None, 201)]:
        assert tooling().post(f"{API}/common", body | {"promocode_id": code}).status_code == status
    assert tooling().post(f"{API}/common", {"series_id": "free-hour"}).status_code == 400


def test_drivers_learn_nothing_of_why_a_code_failed(clock):
    series, ivan, olga = make_series(), DriverApp(), DriverApp("olga")
    personal, leaked = issue(), make_common("LEAKED")
    make_common("OLD", valid_until="2026-03-02T10:30:00Z")
    make_common("FINE")
    kept = answer(ivan.add("LEAKED"), 201)
    answer(revoke(leaked, "common"))
    clock.shift(timedelta(minutes=30))
    answers = [olga.add(code) for code in ("UNKNOWN", "LEAKED", "OLD", personal["promocode_id"], "-")]
    assert answer(ivan.add(personal["promocode_id"]))["id"] == personal["id"]
    assert answer(ivan.activate(kept))["status"] == "active"
    propose(series, is_active=False)
    answers.append(olga.add("FINE"))
    assert {(response.status_code, response.text) for response in answers} == {(400, answers[0].text)}


def test_ten_wrong_codes_stop_a_driver():
    make_series()
    make_common()
    ivan = DriverApp()
    assert {ivan.add(f"WRONG{n}").status_code for n in range(10)} == {400}
    stopped = ivan.add("SPRING-10")
    assert (stopped.status_code, "Retry-After" in stopped) == (429, True)
    assert DriverApp("olga").add("SPRING-10").status_code == 201


def test_each_level_keeps_to_its_routes():
    make_series()
    promocode, service = issue(), api_with("driverpromos:service")
    assert DriverApp("olga").activate(promocode).status_code == 404
    assert DriverApp("ivan", park="south").mine() == []
    assert DriverApp().activate({"id": 10**30}).status_code == 404
    assert api_with("driverpromos:user", subject="ivan").get(f"{API}/mine").status_code == 403
    assert tooling().get(f"{API}/mine").status_code == 403
    assert DriverApp().api.post(f"{API}/orders", {}).status_code == 403
    for route in ("series", "drafts", "promocodes", "common"):
        assert service.get(f"{API}/{route}").status_code == 403
