from datetime import datetime

import pytest

from apps.audit.models import AuditEntry
from apps.campaigns.models import Campaign
from apps.campaigns.selectors import printer_file
from apps.outbox.runner import jobs_run_due
from tests.campaigns.helpers import Shopper, make_campaign, queue_campaign, texts, visitor
from tests.support.clients import Api, api_with

NEW = {"name": "noel2019", "client_code": "YOOT", "count": 3}


@pytest.fixture
def api():
    return api_with("campaigns:admin")


def test_a_campaign_goes_from_generating_to_ready(api):
    created = api.post("/api/v2/campaigns", NEW)
    url = f"/api/v2/campaigns/{created.json()['id']}"
    assert (created.status_code, created.json()["status"]) == (201, "generating")
    assert api.get(f"{url}/codes.csv").status_code == 409
    jobs_run_due()
    assert api.get(url).json() | {"id": 0} == {
        "id": 0,
        "name": "noel2019",
        "status": "ready",
        "total": 3,
        "used": 0,
    }


@pytest.mark.parametrize(
    ("field", "value"),
    [
        *[("count", value) for value in (-1, 5_000_001, 10**400, "3", True, 1.5, None)],
        *[("name", value) for value in ("", "!!!", "a\0b", "\ud800", 5, "x" * 61, "ﷺ" * 60, "0LD")],
        *[("valid_until", value) for value in ("soon", "9999-12-31", 20261025)],
        ("client_code", []),
        ("membership_type", "gold"),
        ("code_length", 5),
    ],
    ids=lambda value: ascii(value)[:20],
)
def test_bad_input_names_its_field_and_creates_nothing(api, field, value):
    queue_campaign(name="old")
    answer = api.post("/api/v2/campaigns", NEW | {field: value})
    assert (answer.status_code, list(answer.json()["errors"])) == (400, [field])
    assert Campaign.objects.count() == 1


@pytest.mark.parametrize("route", ["campaigns", "campaigns/1", "campaigns/1/codes.csv", "cashbook"])
def test_only_the_admin_scope_reads_staff_routes(route):
    callers = [Api(), visitor(), Shopper().api, api_with("campaigns:service")]
    assert [caller.get(f"/api/v2/{route}").status_code for caller in callers] == [401, 403, 403, 403]


def test_the_list_is_filtered_and_paged(api):
    make_campaign(name="a"), make_campaign(name="b"), queue_campaign(name="c")
    first = api.get("/api/v2/campaigns?status=ready&limit=1").json()
    second = api.get(first["next"]).json()
    assert ([c["name"] for c in first["items"] + second["items"]], second["next"]) == (["b", "a"], None)
    assert api.get("/api/v2/campaigns?status=lost").status_code == 400


def test_the_file_gives_local_times_keeps_text_inert_and_is_audited(api, settings, time_machine, monkeypatch):
    settings.TIME_ZONE = "Europe/Paris"
    monkeypatch.setattr(printer_file, "BATCH", 2)
    time_machine.move_to(datetime.fromisoformat("2026-07-01T10:00:00Z").timestamp(), tick=False)
    campaign = make_campaign(3, name='=1+1,"x"')
    codes = texts(campaign)
    Shopper("+ana@example.org").redeem(codes[2])

    answer = api.get(f"/api/v2/campaigns/{campaign.pk}/codes.csv", Accept="text/csv")
    name = '"\'=1+1,""x"""'
    assert answer.getvalue().decode().splitlines() == [
        "campaign,code,contact,activation",
        f"{name},{codes[0]},,",
        f"{name},{codes[1]},,",
        f"{name},{codes[2]},'+ana@example.org,2026-07-01 12:00:00",
    ]
    assert answer["Content-Disposition"] == 'attachment; filename="yoot-11x-codes.csv"'
    assert AuditEntry.objects.filter(action="campaigns.codes_downloaded").count() == 1


def test_the_cash_book_period_includes_its_last_day(api, time_machine):
    codes = texts(make_campaign())
    for code, moment in zip(
        codes, ["02-28T23:59", "03-01T00:00", "03-31T23:59", "04-01T00:00"], strict=False
    ):
        time_machine.move_to(datetime.fromisoformat(f"2026-{moment}Z").timestamp(), tick=False)
        Shopper().redeem(code)
    line = {"student": "ana@example.org", "campaign": "noel2019", "collected": "0.00", "waived": "9.00"}
    assert api.get("/api/v2/cashbook?from=2026-03-01&to=2026-03-31").json()["items"] == [
        {"date": date, **line, "currency": "EUR"} for date in ("2026-03-31T23:59:00Z", "2026-03-01T00:00:00Z")
    ]
    assert list(api.get("/api/v2/cashbook?from=March").json()["errors"]) == ["from"]
