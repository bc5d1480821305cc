import pytest

from apps.audit.models import AuditEntry
from apps.driverpromos.models import Draft
from tests.driverpromos.helpers import (
    API,
    COMMISSION,
    DriverApp,
    answer,
    approve,
    change,
    draft,
    issue,
    make_series,
    propose,
    refusal,
    tooling,
)
from tests.support.clients import api_with, staff_member


def test_a_series_exists_once_someone_else_approves_it():
    author, approver = staff_member(), staff_member()
    api = api_with("driverpromos:admin", owner=author)
    draft_id = draft(api, limit_count=1000, valid_until="2999-01-31", currency="rub")
    assert api.get(f"{API}/series/free-hour").status_code == 404

    decided = answer(api_with("driverpromos:admin", owner=approver).post(f"{API}/drafts/{draft_id}/approve"))

    assert (decided["status"], decided["decided_by"]) == ("approved", approver.username)
    series = answer(api.get(f"{API}/series/free-hour"))
    assert series == COMMISSION | {
        "tags": [],
        "tariffs": None,
        "limit_count": 1000,
        "used_count": 0,
        "valid_until": "2999-02-01T00:00:00Z",
        "is_active": True,
        "version": 1,
        "created_by": author.username,
        "created_at": series["created_at"],
        "updated_at": series["created_at"],
    }
    trail = AuditEntry.objects.filter(object_type="driverpromos.draft").order_by("pk")
    assert [entry.actor_staff_id for entry in trail] == [author.pk, approver.pk]
    assert answer(api.get(f"{API}/series?type=commission&is_active=true"))["items"] == [series]
    assert answer(api.get(f"{API}/series?is_active=false"))["items"] == []
    assert refusal(api.post(f"{API}/series", COMMISSION)) == (409, "series_exists")


@pytest.mark.parametrize("decision", ["approve", "reject"])
def test_neither_the_author_nor_a_token_with_no_owner_decides(decision):
    root = staff_member(is_superuser=True)
    url = f"{API}/drafts/{draft(api_with('driverpromos:admin', owner=root))}/{decision}"
    assert refusal(api_with("driverpromos:admin", owner=root).post(url)) == (403, "own_draft")
    assert refusal(api_with("driverpromos:admin").post(url)) == (403, "owner_required")
    assert Draft.objects.get().is_pending


def test_a_token_with_no_owner_cannot_draft_but_can_switch_off():
    make_series()
    api, url = api_with("driverpromos:admin"), f"{API}/series/free-hour"
    assert refusal(api.post(f"{API}/series", COMMISSION | {"series_id": "other"})) == (403, "owner_required")
    assert refusal(api.patch(url, {"version": 1, "duration_hours": 2})) == (403, "owner_required")
    assert answer(api.patch(url, {"version": 1, "is_active": False}))["is_active"] is False


def test_a_change_shows_its_difference_and_outdates_its_rivals():
    series, api = make_series(), tooling()
    whole = answer(api.get(f"{API}/series/free-hour"))
    first = answer(api.patch(f"{API}/series/free-hour", whole | {"duration_hours": 2}), 202)["draft_id"]
    rival = answer(propose(series, duration_hours=3), 202)["draft_id"]
    shown = answer(api.get(f"{API}/drafts?status=pending"))["items"][1]
    assert (shown["before"], shown["after"]) == ({"duration_hours": 1}, {"duration_hours": 2})

    answer(approve(first))

    assert refusal(approve(first)) == (409, "draft_closed")
    assert refusal(approve(rival)) == (409, "stale_version")
    assert refusal(propose(series, version=1, duration_hours=4)) == (409, "stale_version")
    assert (series.version, series.duration_hours) == (2, 2)


def test_a_rejected_draft_changes_nothing():
    draft_id = draft(tooling())
    rejected = answer(tooling().post(f"{API}/drafts/{draft_id}/reject", {"reason": "Too generous"}))
    assert (rejected["status"], rejected["reason"]) == ("rejected", "Too generous")
    assert refusal(approve(draft_id)) == (409, "draft_closed")
    assert answer(tooling().get(f"{API}/series"))["items"] == []


def test_switching_off_is_immediate_and_switching_on_needs_approval():
    series, ivan = make_series(), DriverApp()
    promocode = issue()
    assert answer(propose(series, is_active=False))["version"] == 2
    assert answer(propose(series, is_active=False))["version"] == 2
    assert refusal(ivan.activate(promocode)) == (409, "series_switched_off")

    draft_id = answer(propose(series, is_active=True), 202)["draft_id"]
    assert refusal(ivan.activate(promocode)) == (409, "series_switched_off")
    answer(approve(draft_id))
    assert answer(ivan.activate(promocode))["status"] == "active"


def test_other_changes_cannot_ride_on_a_switch_off():
    series = make_series()
    answer(propose(series, is_active=False, duration_hours=99), 202)
    series.refresh_from_db()
    assert series.duration_hours == 1


def test_the_limit_never_falls_below_what_was_issued():
    series = make_series(limit_count=5)
    issue()
    draft_id = answer(propose(series, limit_count=1), 202)["draft_id"]
    issue()
    assert refusal(approve(draft_id)) == (409, "limit_below_used_count")
    assert refusal(propose(series, limit_count=1)) == (409, "limit_below_used_count")
    change(series, limit_count=2)
    series.refresh_from_db()
    assert (series.limit_count, series.used_count) == (2, 2)


def test_bad_terms_name_their_field():
    api = tooling()
    for field, terms in [
        ("currency", {"currency": None}),
        ("currency", {"currency": "XYZ"}),
        ("tags", {"type": "dispatch"}),
        ("type", {"type": "cashback"}),
        ("type", {"type": {"a": 1}}),
        ("series_id", {"series_id": "free hour"}),
        ("duration_hours", {"duration_hours": 0}),
        ("duration_hours", {"duration_hours": 10**12}),
        ("limit_count", {"limit_count": -1}),
        ("tariffs", {"tariffs": "econom"}),
        ("tariffs.0", {"tariffs": [1]}),
        ("tarifs", {"tarifs": ["econom"]}),
    ]:
        assert list(answer(api.post(f"{API}/series", COMMISSION | terms), 400)["details"]) == [field]
    assert not Draft.objects.exists()


def test_bad_changes_name_their_field():
    make_series()
    api = tooling()
    for field, body in [
        ("version", {"duration_hours": 2}),
        ("body", {"version": 1, "used_count": 0}),
        ("series_id", {"version": 1, "series_id": "other"}),
        ("currency", {"version": 1, "currency": None}),
    ]:
        assert list(answer(api.patch(f"{API}/series/free-hour", body), 400)["details"]) == [field]
