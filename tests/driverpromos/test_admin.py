import html
import re
from datetime import timedelta

from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from apps.access.roles import Role
from apps.backoffice.interface import Demo
from apps.backoffice.links import list_url, row_url, screen_url
from apps.backoffice.reconciliation import reconcile
from apps.driverpromos.demo import seed_demo
from apps.driverpromos.models import CommonCode, Draft, Order, Promocode, Series
from tests.driverpromos.helpers import (
    API,
    COMMISSION,
    DISPATCH,
    DriverApp,
    answer,
    bill,
    change,
    issue,
    make_common,
    make_series,
    propose,
    request_for,
    revoke,
    tooling,
)
from tests.support.clients import Staff, api_with, form_errors, staff_member

SHARED = {"series_id": "free-hour", "chatterbox_ticket": "00123456"}


def row_of(promocode):
    return Promocode.objects.get(pk=promocode["id"])


def table(response, title):
    return next(p.rows for p in response.context["panels"] if getattr(p, "title", "") == title)


def test_a_draft_goes_from_its_author_through_the_inbox():
    author, approver = Staff(Role.CAMPAIGN_MANAGER, Role.APPROVER), Staff(Role.APPROVER)
    assert list(form_errors(author.post(screen_url(Series, "add"), COMMISSION | {"currency": ""}))) == [
        "currency"
    ]
    page = author.do(screen_url(Series, "add"), **COMMISSION, tariffs="econom, comfort,")
    draft = Draft.objects.get()
    assert screen_url(draft, "approve") not in page
    assert "other than its author" in form_errors(author.post(screen_url(draft, "approve")))["__all__"]
    assert "Series drafts to approve" not in author.read("/admin/")
    assert "Series drafts to approve" in approver.read("/admin/")
    assert "New series free-hour" in approver.read(list_url(Draft))
    assert "econom, comfort" in approver.read(screen_url(draft, "approve"))

    approver.do(screen_url(draft, "approve"))

    assert Series.objects.get().tariffs == ["econom", "comfort"]
    assert row_url(draft) not in approver.read(list_url(Draft))
    assert row_url(draft) in approver.read(list_url(Draft, status="approved"))


def test_a_change_drafts_only_the_fields_that_were_touched():
    series, manager = make_series(valid_until="2999-01-01T09:30:00Z"), Staff(Role.CAMPAIGN_MANAGER)
    form = COMMISSION | {"valid_until": "2999-01-01", "is_active": "on", "version": 1, "limit_count": 50}
    manager.do(screen_url(series, "edit"), **form)
    draft = Draft.objects.latest("pk")
    assert table(Staff(Role.APPROVER).get(row_url(draft)), "What changes") == [["Limit", "No limit", 50]]

    assert form_errors(Staff(Role.CAMPAIGN_MANAGER).post(screen_url(draft, "withdraw"), {"reason": "No"}))
    assert "Withdrawn" in manager.do(screen_url(draft, "withdraw"), reason="Wrong series")
    manager.do(screen_url(series, "switch_off"), reason="Leak")
    assert (
        "has changed in the meantime"
        in form_errors(manager.post(screen_url(series, "edit"), form))["__all__"]
    )


def test_a_rejection_shows_its_reason_to_the_author():
    draft = Draft.objects.get(pk=answer(propose(make_series(), duration_hours=99), 202)["draft_id"])
    Staff(Role.APPROVER).do(screen_url(draft, "reject"), reason="Too generous")
    assert "Too generous" in Staff(Role.CAMPAIGN_MANAGER).read(row_url(draft))


def test_the_support_form_puts_each_error_beside_its_field():
    make_series(limit_count=0)
    agent, url = Staff(Role.SUPPORT), screen_url(Promocode, "add")
    assert set(form_errors(agent.post(url, {}))) == {
        "park_id",
        "driver_profile_id",
        "series_id",
        "chatterbox_ticket",
    }
    assert form_errors(agent.post(url, request_for())) == {"series_id": "This series is used up."}
    assert list(form_errors(agent.post(url, request_for(park_id="a b")))) == ["park_id"]
    assert list(form_errors(agent.post(url, request_for(park_id="a\x00")))) == ["park_id"]
    assert list(form_errors(agent.post(url, request_for(valid_until="2001-01-01")))) == ["valid_until"]


def test_a_double_click_issues_once_and_a_second_visit_asks_first():
    make_series()
    agent, url = Staff(Role.SUPPORT), screen_url(Promocode, "add")
    form = agent.filled_form(url, **request_for())
    assert agent.post(url, form).url == agent.post(url, form).url == row_url(Promocode.objects.get())

    assert "already compensated this driver" in agent.read(url, **request_for())
    assert list(form_errors(agent.post(url, request_for()))) == ["is_repeat_meant"]
    agent.do(url, **request_for(park_id="south"))
    agent.do(url, **request_for(), is_repeat_meant="on")
    assert Promocode.objects.count() == 3


def test_a_code_revoked_unused_is_no_compensation():
    revoke(issue(make_series()))
    assert "is issued" in Staff(Role.SUPPORT).do(screen_url(Promocode, "add"), **request_for())


def test_pasted_drivers_are_all_served_or_every_bad_line_is_named():
    make_series(limit_count=4)
    agent, url = Staff(Role.SUPPORT), screen_url(Promocode, "bulk")
    bad = "\nnorth a\nlonely\nnorth,a\nnorth 1.23E+15\nnorth b\u200b\n"
    errors = form_errors(agent.post(url, SHARED | {"pasted": bad}))
    assert re.findall(r"Line (\d)", errors["pasted"]) == ["3", "4", "5", "6"]
    assert list(form_errors(agent.post(url, SHARED | {"pasted": " \n"}))) == ["pasted"]
    five = "\n".join(f"north {n}" for n in range(5))
    assert form_errors(agent.post(url, SHARED | {"pasted": five})) == {
        "series_id": "This series has 4 left, and the list needs 5."
    }
    assert not Promocode.objects.exists()

    pasted = 'park_id\tdriver_profile_id\r\nnorth\t007\r\n\r\n"south";"b"\r\n east/c '
    assert "3 promocodes were issued" in agent.do(url, **SHARED, pasted=pasted)
    assert [str(code.driver) for code in Promocode.objects.order_by("pk")] == [
        "north/007",
        "south/b",
        "east/c",
    ]
    assert "east/c" in form_errors(agent.post(url, SHARED | {"pasted": "east c"}))["is_repeat_meant"]


def test_editing_a_note_leaves_the_deadline_alone_and_revoking_is_recorded(clock):
    promocode, agent = row_of(issue(make_series())), Staff(Role.SUPPORT)
    agent.do(screen_url(promocode, "edit"), **SHARED, description="Checked", valid_until="2026-04-01")
    edited = Promocode.objects.get()
    assert (edited.description, edited.valid_until) == ("Checked", promocode.valid_until)
    page = agent.do(screen_url(promocode, "revoke"), reason="Wrong driver")
    assert "Wrong driver" in page
    assert DriverApp().statuses() == ["revoked"]


def test_tickets_link_by_template_and_stay_text(settings):
    settings.DRIVERPROMOS_CHATTERBOX_URL = "https://help.example/{ticket}?x=1"
    promocode = row_of(issue(make_series(), chatterbox_ticket="00/<b>", tracker_ticket="<i>"))
    page = Staff(Role.SUPPORT).read(row_url(promocode))
    assert 'href="https://help.example/00%2F%3Cb%3E?x=1"' in page
    assert "00/&lt;b&gt;" in page
    assert "&lt;i&gt;" in page


def test_support_finds_things_and_sees_why_a_code_fails():
    series, agent = make_series(), Staff(Role.SUPPORT)
    promocode = issue()
    DriverApp("olga").add(make_common()["promocode_id"])
    bill("order-1", timezone.now().isoformat())
    propose(series, is_active=False)
    found = {
        row_of(promocode): [
            promocode["promocode_id"].lower(),
            "00123456",
            "ivan",
            "north/ivan",
            f"#{promocode['id']}",
        ],
        CommonCode.objects.get(): ["spring 1o", "PROMO-1"],
        Order.objects.get(): ["order-1"],
        series: ["free-h"],
    }
    for row, texts in found.items():
        assert {agent.get("/admin/search/", {"q": text}).url for text in texts} == {row_url(row)}
    for row in (row_of(promocode), CommonCode.objects.get()):
        assert "This series is switched off." in agent.read(row_url(row))


def test_a_manager_creates_and_revokes_a_common_code():
    make_series()
    manager = Staff(Role.CAMPAIGN_MANAGER)
    manager.do(screen_url(CommonCode, "add"), **SHARED, promocode_id="Spring")
    assert DriverApp().add("SPRING").status_code == 201
    assert list(
        form_errors(manager.post(screen_url(CommonCode, "add"), SHARED | {"promocode_id": "spr1ng"}))
    ) == ["promocode_id"]
    manager.do(screen_url(CommonCode.objects.get(), "revoke"), reason="Leaked")
    assert DriverApp("olga").add("SPRING").status_code == 400


def test_an_auditor_reads_everything_but_unused_codes_and_changes_nothing():
    series, auditor = make_series(), Staff(Role.AUDITOR)
    unused, spent, common = issue(), issue(), make_common()
    DriverApp().activate(spent)
    DriverApp("olga").activate(DriverApp("olga").add(common["promocode_id"]).json())
    rows = [*Promocode.objects.all(), CommonCode.objects.get()]
    urls = [list_url(Promocode), list_url(CommonCode), "/admin/audit/auditentry/", *map(row_url, rows)]
    pages = "".join(map(auditor.read, urls))
    assert [code["promocode_id"] in pages for code in (unused, common, spent)] == [False, False, True]
    closed = [
        (Promocode, "add"),
        (Promocode, "bulk"),
        (Promocode, "issue_context"),
        (rows[0], "revoke"),
        (series, "switch_off"),
    ]
    assert {auditor.post(screen_url(*screen)).status_code for screen in closed} == {403}
    agent = Staff(Role.SUPPORT)
    closed = [(Series, "add"), (Draft.objects.get(), "approve"), (CommonCode, "add"), (Promocode, "reports")]
    assert {agent.post(screen_url(*screen)).status_code for screen in closed} == {403}


def test_reports_count_each_step_in_its_period_and_put_outliers_first(clock):
    make_series()
    make_series(**DISPATCH)
    busy, ivan = staff_member(), DriverApp()
    old = issue(driver="olga")
    clock.shift(timedelta(days=1))
    DriverApp("olga").activate(old)
    batch = api_with("driverpromos:admin", owner=busy).post(
        f"{API}/promocodes/bulk", {"items": [request_for()] * 4}
    )
    for promocode in batch.json()["items"][:3]:
        clock.shift(timedelta(hours=1))
        answer(ivan.activate(promocode))
    bill("1", timezone.now().isoformat())
    issue("priority")
    DriverApp("pavel").add(make_common()["promocode_id"])

    finance = Staff(Role.FINANCE)
    report = finance.get(screen_url(Promocode, "reports", first_day="2026-03-03", last_day="2026-03-03"))

    assert table(report, "By type") == [["No commission", 5, 4, 1], ["Dispatch priority", 1, 0, 0]]
    assert [[row[0].text, *row[2:]] for row in table(report, "By series")] == [
        ["free-hour", 5, 4, 1],
        ["priority", 1, 0, 0],
    ]
    drivers, agents = (
        table(report, "Drivers with the most activations"),
        table(report, "Agents with the most issues"),
    )
    assert [(who.text, count, "unusual" in note) for who, count, note in drivers] == [
        ("north/ivan", 3, True),
        ("north/olga", 1, False),
    ]
    assert (agents[0][0].text, [row[1] for row in agents]) == (busy.username, [4, 1])
    figures = report.context["panels"][1].figures
    assert [figure.value for figure in figures] == [6, 4, 1]
    links = [*[figure.url for figure in figures], agents[0][0].url, drivers[0][0].url]
    assert [len(finance.get(url).context["cl"].result_list) for url in links] == [6, 4, 1, 4, 5]


def test_a_series_that_runs_low_is_flagged_to_its_managers():
    series, manager = make_series(limit_count=10), Staff(Role.CAMPAIGN_MANAGER)
    tooling().post(f"{API}/promocodes/bulk", {"items": [request_for()] * 8})
    assert "running low" not in manager.read("/admin/")
    issue()
    assert "running low" in manager.read("/admin/")
    assert row_url(series) in manager.read(list_url(Series, stock="low"))
    change(series, limit_count=100)
    assert row_url(series) not in manager.read(list_url(Series, stock="low"))


def test_the_demo_balances_and_its_lists_make_no_query_per_row():
    staff = {role: staff_member(role) for role in (Role.SUPPORT, Role.CAMPAIGN_MANAGER, Role.APPROVER)}
    seed_demo(Demo(timezone.now(), staff))
    assert reconcile().differences == []
    root, used = (
        Staff(is_superuser=True),
        Promocode.objects.filter(first_used_at__isnull=False).earliest("pk"),
    )
    for url in [*map(list_url, (Promocode, Order, Series, CommonCode)), list_url(Draft, status="all")]:
        with CaptureQueriesContext(connection) as queries:
            page = root.read(url)
        assert sum("driverpromos_" in query["sql"] for query in queries) <= 3
        assert "History" in root.read(html.unescape(re.search(r'href="([^"]+/\d+/change/[^"]*)"', page)[1]))
    assert len(root.get(list_url(Order, promocode=used.pk)).context["cl"].result_list) == used.uses.count()
    for url in (
        list_url(Order, promocode="x"),
        list_url(Promocode, common="x", begin_at__gte="x", status="x"),
    ):
        root.read(url)
