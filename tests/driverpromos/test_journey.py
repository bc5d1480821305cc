import re

import pytest
from django.utils import timezone
from playwright.sync_api import expect

from apps.access.roles import Role
from tests.driverpromos.helpers import API, DriverApp, order_for
from tests.support.browser import choose_in_menu, log_in
from tests.support.clients import api_with, staff_member
from tests.support.processes import wait_until

pytestmark = pytest.mark.once


@pytest.fixture
def live_environment(shifts, feed):
    return {
        "COUNTERFOIL_MODULES": "driverpromos",
        "DRIVERPROMOS_SHIFTS_URL": f"{shifts.url}/active",
        "DRIVERPROMOS_FEED_URL": f"{feed.url}/messages",
    }


def draft_and_approve_a_series(live, page):
    log_in(page, live.url, staff_member(Role.CAMPAIGN_MANAGER))
    page.goto(f"{live.url}/admin/driverpromos/series/add/")
    terms = {
        "Identifier": "free-hour",
        "Text for drivers": "A free hour",
        "Country": "rus",
        "Hours it runs": "1",
        "Currency": "RUB",
        "Limit": "500",
    }
    for label, value in terms.items():
        page.get_by_label(label).fill(value)
    page.get_by_role("button", name="Draft a series").click()
    expect(page.get_by_text("someone else must approve it")).to_be_visible()

    log_in(page, live.url, staff_member(Role.APPROVER))
    page.get_by_role("link", name="Series drafts to approve").click()
    page.get_by_role("link", name="New series free-hour").click()
    page.get_by_role("link", name="Approve", exact=True).click()
    page.get_by_role("button", name="Approve").click()
    expect(page.get_by_text("The draft is approved.")).to_be_visible()


def compensate_by_keyboard_alone(live, page):
    form, aside = f"{live.url}/admin/driverpromos/promocode/add/", page.locator("#issue-context")
    page.goto(form)
    expect(page.get_by_label("Park id")).to_be_focused()
    for text in ("north", "ivan", "f"):
        page.keyboard.type(text)
        page.keyboard.press("Tab")
    expect(aside).to_contain_text("This driver has had no promocode yet.")
    expect(aside).to_contain_text(re.compile(r"Left to issue\s*500"))
    page.keyboard.press("Enter")
    ticket = page.get_by_label("Chatterbox ticket")
    expect(ticket).to_have_accessible_description(re.compile("a Tracker ticket is required"))
    expect(ticket).to_be_focused()
    page.keyboard.type("00123456\n")
    expect(page.get_by_text("The promocode is issued.")).to_be_visible()

    # The helpdesk's link, followed a second time.
    page.goto(f"{form}?park_id=north&driver_profile_id=ivan&series_id=free-hour&chatterbox_ticket=00123456")
    expect(aside).to_contain_text("This ticket already compensated this driver.")
    expect(page.get_by_label("Park id")).to_be_focused()
    page.keyboard.press("Enter")
    expect(page.get_by_label("Compensate again")).to_be_focused()
    page.keyboard.press("Space")
    page.keyboard.press("Enter")
    expect(page.get_by_text("The promocode is issued.")).to_be_visible()

    page.goto(form)
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.evaluate("navigator.clipboard.writeText('north/ivan')")
    page.keyboard.press("ControlOrMeta+v")
    expect(page.get_by_label("Driver profile id")).to_have_value("ivan")


def test_from_a_draft_to_a_waived_order(live, page, feed):
    draft_and_approve_a_series(live, page)
    agent = staff_member(Role.SUPPORT)
    log_in(page, live.url, agent)
    compensate_by_keyboard_alone(live, page)
    page.goto(f"{live.url}/admin/driverpromos/promocode/bulk/?series_id=free-hour&tracker_ticket=OUTAGE-7")
    page.get_by_label("Drivers", exact=True).fill("\n".join(f"south\t{n:04}" for n in range(100)))
    page.get_by_role("button", name="Issue in bulk").click()
    expect(page.get_by_text("100 promocodes were issued.")).to_be_visible()
    wait_until(lambda: len(feed.messages) == 102)

    app, billing = live.http(DriverApp().api.token), live.http(api_with("driverpromos:service").token)
    newest, _oldest = app.get(f"{API}/mine").json()["items"]
    assert app.post(f"{API}/mine/{newest['id']}/activate").json()["status"] == "active"
    assert billing.post(f"{API}/orders", json=order_for("ride-1", timezone.now().isoformat())).json()[
        "commission_waived"
    ]

    log_in(page, live.url, staff_member(Role.AUDITOR))
    choose_in_menu(page, "Promocode reports")
    expect(page.get_by_role("row", name="free-hour No commission 102 1 1")).to_be_visible()
    page.get_by_role("link", name="Used 1").click()
    page.get_by_role("link", name=newest["promocode_id"]).click()
    expect(page.get_by_role("group", name="Orders")).to_contain_text("ride-1")
    history = page.get_by_role("group", name="History").get_by_role("row")
    expect(history.filter(has_text="Chatterbox 00123456")).to_contain_text(agent.username)
    expect(history.filter(has_text="Activated")).to_contain_text("north/ivan")
