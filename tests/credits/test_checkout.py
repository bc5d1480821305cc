import json
from urllib.parse import urlencode

from apps.credits import stripe_gateway, vocabulary
from apps.credits.models import Pack, Purchase, SkippedPrice
from apps.credits.services.catalogue import catalogue_install
from apps.outbox.models import Job
from apps.outbox.runner import jobs_run_due
from tests.credits.helpers import URLS, refusal, run, standing, user
from tests.support.clients import Api

CHECKOUT = "/create-checkout-session"


def test_a_sync_mirrors_usable_prices_and_says_why_it_skipped_the_others(stripe):
    add = stripe.account.add_price
    sold = add(1500, "20", name="Starter")
    expected = {
        add(100, "5", active=False)["id"]: "archived",
        add(100, "5", type="recurring")["id"]: "recurring",
        add(100, "5", currency="usd")["id"]: "not_eur",
        add(None, "5")["id"]: "no_amount",
        **{add(100, text)["id"]: "bad_quantity" for text in ("0", "-3", "2.5", "three", "", "٣", "9" * 30)},
        **{add(100, None)["id"]: "no_quantity" for _beyond_one_page in range(100)},
    }
    catalogue_install()
    jobs_run_due()
    assert dict(SkippedPrice.objects.values_list("price_id", "reason")) == expected
    pack = {"priceId": sold["id"], "name": "Starter", "credits": 20, "amount": "15.00", "currency": "EUR"}
    assert Api().get("/ups/packs").json()["items"] == [pack]

    stripe.account.products[sold["product"]]["active"] = False
    stripe.deliver([{"id": "evt_1", "type": "product.updated", "data": {"object": {"id": sold["product"]}}}])
    assert (Api().get("/ups/packs").json()["items"], Pack.objects.count()) == ([], 1)


def test_anyone_prices_a_basket(stripe):
    small, large = stripe.pack(999, "3"), stripe.pack(5000, "100")
    items = [{"priceId": small, "quantity": 2}, {"priceId": large}, {"priceId": small, "quantity": 1}]
    quote = Api().post("/ups/quote", {"items": items}).json()
    assert (quote["credits"], quote["amount"], quote["currency"]) == (109, "79.97", "EUR")
    assert [(line["quantity"], line["amount"]) for line in quote["items"]] == [(3, "29.97"), (1, "50.00")]
    for bad, field in [
        ([], "items.body"),
        ([{"priceId": small}, {"priceId": "price_gone"}], "items.1.priceId"),
        ([{"priceId": small, "quantity": 0}], "items.0.quantity"),
    ]:
        assert list(Api().post("/ups/quote", {"items": bad}).json()["details"]) == [field]


def test_a_checkout_credits_what_it_showed_even_if_the_price_changes(stripe):
    price_id, ana = stripe.pack(1000, "3"), user("ana")
    body = {"items": [{"priceId": price_id, "quantity": 2}], "customerEmail": "ana@example.org", **URLS}
    opened = ana.post(CHECKOUT, body, key="k").json()
    assert ana.post(CHECKOUT, body, key="k").json() == opened
    (session,) = stripe.account.sessions.values()
    assert opened == {"id": session["id"], "url": session["url"]}
    assert (session["metadata"], session["success_url"]) == ({"advertiserId": "ana"}, URLS["successUrl"])
    confirmation = f"/ups/purchases/{opened['id']}"
    assert ana.get(confirmation).json()["state"] == "open"

    stripe.account.prices[price_id]["metadata"]["quantity"] = "1"
    run(vocabulary.SYNC_PACKS)
    stripe.account.pay(opened["id"])
    stripe.deliver()
    state = ana.get(confirmation).json()
    assert (state["state"], state["credits"], state["amount"], state["balance"]) == (
        "credited",
        6,
        "20.00",
        6,
    )
    assert user("bob").get(confirmation).status_code == 404


def test_a_checkout_takes_a_form(stripe):
    price_id, ana = stripe.pack(1000, "3"), user("ana")
    for fields in [
        {"priceId": price_id, "mode": "payment", "advertiserId": "ana", "customerEmail": ""},
        {"items[0][priceId]": price_id, "items[0][quantity]": "2"},
        {"items": json.dumps([{"priceId": price_id, "quantity": 3}])},
    ]:
        body = urlencode(fields | URLS).encode()
        assert ana.post(CHECKOUT, body, content_type="application/x-www-form-urlencoded").status_code == 200
    assert list(Purchase.objects.order_by("pk").values_list("credits", flat=True)) == [3, 6, 9]


def test_a_bad_checkout_never_reaches_stripe(stripe):
    good, ana = {"priceId": stripe.pack(), **URLS}, user("ana")
    for change, status, field in [
        ({"advertiserId": "bob"}, 403, "advertiserId"),
        ({"mode": "subscription"}, 400, "mode"),
        ({"priceId": "price_unknown"}, 400, "priceId"),
        ({"items": [{"priceId": good["priceId"]}]}, 400, "priceId"),
        ({"successUrl": "javascript:alert(1)"}, 400, "successUrl"),
    ]:
        response = ana.post(CHECKOUT, good | change)
        assert (response.status_code, list(response.json()["details"])) == (status, [field])
    assert stripe.account.sessions == {}


def test_stripe_failing_is_said_plainly_and_the_same_key_can_try_again(stripe, settings):
    body, ana = {"priceId": stripe.pack(), **URLS}, user("ana")
    stripe.simulator.fail(500, body={"error": {"type": "api_error", "message": "Oops"}})
    assert refusal(ana.post(CHECKOUT, body, key="k")) == (503, "stripe_unavailable")
    assert not Purchase.objects.exists()
    assert ana.post(CHECKOUT, body, key="k").status_code == 200

    stripe.account.prices[body["priceId"]]["active"] = False
    assert refusal(ana.post(CHECKOUT, body)) == (400, "stripe_refused")
    settings.STRIPE_SECRET_KEY = "sk_test_wrong"
    assert "STRIPE_SECRET_KEY" in ana.post(CHECKOUT, body).json()["message"]
    settings.STRIPE_SECRET_KEY = ""
    assert ana.post(CHECKOUT, body).json()["details"] == {"setting": "STRIPE_SECRET_KEY"}


def test_a_lost_answer_opens_one_session(stripe, monkeypatch):
    monkeypatch.setattr(stripe_gateway, "RETRIES", 2)
    body = {"priceId": stripe.pack(), **URLS}
    stripe.simulator.lose_answer()
    assert [user("ana").post(CHECKOUT, body).json()["id"]] == list(stripe.account.sessions)


def test_an_abandoned_checkout_gives_nothing(stripe):
    ana = user("ana")
    session_id = ana.post(CHECKOUT, {"priceId": stripe.pack(), **URLS}).json()["id"]
    stripe.account.expire(session_id)
    stripe.deliver()
    assert (ana.get(f"/ups/purchases/{session_id}").json()["state"], standing("ana")) == ("expired", (0, 0))


def test_without_stripe_the_daily_jobs_have_nothing_to_do():
    run(vocabulary.SYNC_PACKS)
    run(vocabulary.CATCH_UP)
    assert set(Job.objects.filter(name__startswith="credits.").values_list("state", flat=True)) == {"done"}
