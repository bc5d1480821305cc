import pytest
from playwright.sync_api import expect

from apps.access.roles import Role
from apps.sandbox.listing_site import ListingSite
from apps.sandbox.server import running
from tests.credits.helpers import service, standing, user
from tests.support.browser import choose_in_menu, log_in
from tests.support.clients import staff_member
from tests.support.processes import counterfoil, wait_until


@pytest.fixture
def live_environment(stripe):
    stripe.account.add_price(5000, "100", name="Dealer pack")
    return {
        "STRIPE_API_BASE": stripe.simulator.url,
        "STRIPE_SECRET_KEY": stripe.simulator.key,
        "STRIPE_WEBHOOK_SECRET": stripe.courier.secret,
        "COUNTERFOIL_WEBHOOKS_ALLOW_INTERNAL": "true",
        "COUNTERFOIL_MODULES": "credits",
    }


@pytest.fixture
def site():
    with running(ListingSite()) as simulator:
        yield simulator


@pytest.mark.once
def test_from_the_basket_to_the_statement(live, page, stripe, site):
    stripe.courier.url = f"{live.url}/webhooks/stripe"
    log_in(page, live.url, staff_member(Role.OPERATIONS, Role.FINANCE))
    choose_in_menu(page, "Webhook endpoints")
    page.get_by_role("link", name="Add an endpoint").click()
    page.get_by_label("Name").fill("Listing site")
    page.get_by_label("Address").fill(f"{site.url}/webhooks")
    page.get_by_label("Every event of Credits").check()
    page.get_by_role("button", name="Add an endpoint").click()
    site.secret = page.get_by_text("whsec_").inner_text()

    ana, backend = live.http(user("ana").token), live.http(service().token)
    (pack,) = wait_until(lambda: live.http().get("/ups/packs").json()["items"])
    basket = {"items": [{"priceId": pack["priceId"], "quantity": 1}]}
    assert live.http().post("/ups/quote", json=basket).json()["amount"] == "50.00"
    checkout = ana.post(
        "/create-checkout-session", json=basket | {"successUrl": site.url, "cancelUrl": site.url}
    )
    page.goto(checkout.json()["url"])
    page.get_by_label("Send the events").select_option("repeat")
    page.get_by_role("button", name="Pay 50.00").click()
    wait_until(lambda: ana.get(f"/ups/purchases/{checkout.json()['id']}").json()["state"] == "credited")

    backend.put("/advertisers/ana", json={"professional": True}).raise_for_status()
    backend.put("/publisher/ads/1", json={"advertiser": "ana", "status": "draft"}).raise_for_status()
    ana.post("/publisher/publish", json={"ad_id": "1"}).raise_for_status()
    assert (
        ana.post("/publisher/boost", json={"ad_id": "1", "boost_type": "a_la_une_3"}).json()["quantity"] == 70
    )
    wait_until(lambda: "credits.boost_applied" in [message["type"] for message in site.received])

    page.goto(f"{live.url}/admin/search/?q=ana")
    page.get_by_role("link", name="Open in Stripe").click()
    page.get_by_role("button", name="Refund in full").click()
    wait_until(lambda: standing("ana") == (0, 30))
    page.goto(f"{live.url}/admin/search/?q=ana")
    expect(page.get_by_role("row").filter(has_text="Taken back")).to_contain_text("Debt +30, now 30")
    assert counterfoil("reconcile").returncode == 0
