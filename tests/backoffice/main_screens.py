"""A walk through one screen of each shape, in both themes and at phone width."""

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.support.browser import log_in

SCREENS = [
    "",
    "subscriptions/payout/",
    "credits/account/1/change/",
    "pricing/article/1/change/",
    "driverpromos/promocode/add/",
    "search/?q=free",
]
LOOKS = [("light", 1400), ("dark", 390)]


def faults_of_main_screens(page, url, password):
    faults = []
    page.on("console", lambda message: message.type == "error" and faults.append((page.url, message.text)))
    page.context.clear_cookies()
    faults += _faults_of(page, f"{url}/admin/login/")
    log_in(page, url, "admin", password)
    for screen in SCREENS:
        faults += _faults_of(page, f"{url}/admin/{screen}")
    page.set_viewport_size({"width": 1400, "height": 900})
    _work_by_keyboard(page, url)
    _send_a_date_with_no_time(page, url)
    _use_the_menu_on_a_phone(page)
    return faults


def _faults_of(page, address):
    for theme, width in LOOKS:
        page.emulate_media(color_scheme=theme)
        page.set_viewport_size({"width": width, "height": 900})
        assert page.goto(address).status == 200
        expect(page.locator("h1").first).to_be_visible()
        assert page.evaluate("document.documentElement.classList.contains('dark')") == (theme == "dark")
        if page.evaluate("document.documentElement.scrollWidth > innerWidth"):
            yield address, theme, "wider than the window"
        for finding in Axe().run(page).response["violations"]:
            if finding["impact"] in ("serious", "critical"):
                yield address, theme, finding["id"], finding["nodes"][0]["html"]


def _work_by_keyboard(page, url):
    page.goto(f"{url}/admin/")
    page.get_by_role("link", name="7 days").press("Enter")
    expect(page.locator(".cf-period [aria-current]")).to_have_text("7 days")
    page.wait_for_load_state()
    page.locator("summary", has_text="Driver plans").press("Enter")
    page.get_by_role("link", name="Drivers", exact=True).press("Enter")
    page.wait_for_url("**/driver/")
    page.locator("summary", has_text="Vehicle").press("Enter")
    page.get_by_role("link", name="Car", exact=True).press("Enter")
    expect(page.locator("#result_list tbody tr")).to_have_count(3)
    page.wait_for_load_state()
    page.keyboard.press("Control+k")
    page.keyboard.type("77 000 00 11\n")
    expect(page.locator("h1")).to_have_text("Moussa Diop")


def _send_a_date_with_no_time(page, url):
    """Sent as it is, it would arrive empty, and the price would start at once."""
    page.goto(f"{url}/admin/pricing/article/1/set-price/")
    page.keyboard.type("12")
    page.keyboard.press("Tab")
    page.keyboard.type("01022031")
    page.get_by_role("button", name="Set a price").click()
    expect(page.locator("[name=fechaDesde]")).to_be_focused()


def _use_the_menu_on_a_phone(page):
    page.set_viewport_size({"width": 390, "height": 800})
    expect(page.locator("#sidebar")).to_be_hidden()
    page.get_by_role("button", name="Menu").click()
    page.locator(".cf-user summary").click()
    page.get_by_role("button", name="Light").click()
    page.get_by_role("link", name="Dashboard").click()
    page.wait_for_url("**/admin/")
    assert not page.evaluate("document.documentElement.classList.contains('dark')")
