import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from apps.access.roles import Role
from apps.backoffice.links import list_url, row_url, screen_url
from apps.credits.models import Account, Ad, Bump, Entry, Feature, Pack, Purchase, StripeEvent
from apps.outbox.runner import jobs_run_due
from tests.credits.helpers import boost, differences, grant, put_ad, service, standing, user
from tests.support.clients import Staff, form_errors


@pytest.fixture
def finance():
    return Staff(Role.FINANCE)


@pytest.fixture
def sale(stripe):
    """Ana bought 100 credits, spent 15 on an ad, and was refunded in full."""
    stripe.pack()
    session = stripe.sell()
    stripe.deliver()
    put_ad("<b>ad</b>", "ana")
    boost(user("ana"), "<b>ad</b>", "top_4x")
    stripe.account.refund(session["payment_intent"])
    stripe.deliver()
    return session


def test_movements_need_a_reason_act_once_and_show_on_the_statement(finance):
    finance.do(screen_url(Account, "grant_by_id"), advertiser="ana", quantity=10, reason="Welcome")
    ana = Account.objects.get()
    grant("bob", 1)
    assert list(form_errors(finance.post(screen_url(ana, "grant"), {"quantity": 5}))) == ["reason"]
    twice = finance.filled_form(screen_url(ana, "grant"), quantity=5, reason="Apology")
    for _click in range(2):
        finance.post(screen_url(ana, "grant"), twice)
    finance.do(screen_url(ana, "adjust"), change=-2, reason="Typo")
    page = finance.do(screen_url(ana, "transfer"), advertiser="bob", quantity=3, reason="Merger")
    assert all(text in page for text in ("Welcome", "Apology", "Typo", "Merger", "Transfer sent"))
    assert set(ana.entries.values_list("actor_staff_id", flat=True)) == {finance.user.pk}

    mistyped = finance.post(screen_url(ana, "transfer"), {"advertiser": "bop", "quantity": 1, "reason": "x"})
    assert form_errors(mistyped) == {"advertiser": "No advertiser has this id."}
    too_much = finance.post(screen_url(ana, "adjust"), {"change": -11, "reason": "x"})
    assert "the balance is 10" in form_errors(too_much)["__all__"]
    assert (standing("ana"), standing("bob")) == ((10, 0), (4, 0))


def test_a_refunded_spend_returns_what_it_was_charged_and_cancels_its_bumps(finance):
    grant("ana", 15)
    put_ad("1", "ana")
    boost(user("ana"), "1", "top_4x")
    Staff(Role.PRICING_MANAGER).do(
        screen_url(Feature.objects.get(slug="top_4x"), "edit"), cost=40, reason="Demand"
    )
    assert user("ana").get("/ups/can-afford?feature=top_4x").json()["required"] == 40
    url = screen_url(Entry.objects.get(kind="spend"), "refund")
    finance.do(url, reason="Ad rejected")
    assert "already been refunded" in finance.post(url, {"reason": "Again"}).text
    assert (
        "Only a spend"
        in finance.post(screen_url(Entry.objects.get(kind="grant"), "refund"), {"reason": "x"}).text
    )
    assert (standing("ana"), service().get("/publisher/ads/1").json()["next_bumps"]) == ((15, 0), [])


def test_a_debt_is_seen_and_can_be_written_off(finance, sale):
    ana = Account.objects.get()
    assert "Accounts in debt" in finance.read("/admin/")
    assert "Owes 15" in finance.read(list_url(Account, in_debt="yes"))
    assert f"/payments/{sale['payment_intent']}" in finance.read(row_url(ana))
    finance.do(screen_url(ana, "write_off"), reason="Goodwill")
    assert (standing("ana"), differences()) == ((0, 0), [])


def test_a_waiting_purchase_is_run_again_once_stripe_or_staff_mend_it(finance, stripe):
    stripe.sell(quantity=None)
    stripe.account.refund(stripe.sell(advertiser=None)["payment_intent"], 2500)
    stripe.sell("cyd", quantity=None)
    stripe.deliver()
    unflagged, nameless, unwanted = Purchase.objects.order_by("pk")
    assert "Paid, but not credited" in finance.read("/admin/")
    assert "no usable “quantity”" in finance.read(row_url(unflagged))
    url = screen_url(unflagged, "run_again")
    assert "no usable “quantity”" in form_errors(finance.post(url, {"reason": "Try"}))["__all__"]
    stripe.account.line_items[unflagged.session_id][0]["price"]["metadata"]["quantity"] = "8"
    finance.do(url, reason="Flagged in Stripe")
    assert "already been credited" in finance.post(url, {"reason": "Again"}).text
    finance.do(screen_url(nameless, "run_again"), advertiser="bob", reason="Bob phoned")
    finance.do(screen_url(unwanted, "set_aside"), reason="A mug")
    for event in StripeEvent.objects.all():
        finance.do(screen_url(event, "replay"))
    jobs_run_due()
    assert [standing(name)[0] for name in ("ana", "bob", "cyd")] == [8, 50, 0]
    assert "Paid, but not credited" not in finance.read("/admin/")


def test_the_buttons_that_ask_stripe(finance, stripe, settings):
    stripe.account.add_price(100, "5")
    stripe.account.add_price(100, "5", currency="usd")
    manager = Staff(Role.PRICING_MANAGER)
    page = manager.do(screen_url(Pack, "sync"))
    assert "Packs on sale: 1. Prices skipped: 1." in page
    assert "It is not in EUR." in page
    assert "It is not in EUR." in manager.read(screen_url(Pack, "skipped"))
    stripe.sell()
    finance.do(screen_url(Purchase, "look_for_missed"))
    jobs_run_due()
    assert standing("ana") == (100, 0)
    settings.STRIPE_SECRET_KEY = ""
    assert "STRIPE_SECRET_KEY" in manager.post(screen_url(Pack, "sync")).text


def test_operations_edit_and_delete_an_advertiser():
    ana, operations = grant("ana", 5), Staff(Role.OPERATIONS)
    grant("head", 1)
    page = operations.do(screen_url(ana, "edit"), name="Ana Autos", is_professional="on", parent="head")
    assert "Ana Autos (ana)" in page
    assert "Forfeiture" in operations.do(screen_url(ana, "close"), reason="Asked by e-mail")


def test_the_report(finance, sale):
    grant("bob", 40)
    panels = finance.get(screen_url(Entry, "report")).context["panels"]
    figures = {str(figure.label): str(figure.value) for figure in panels[1].figures}
    assert list(figures.values()) == ["100", "40", "15", "40", "50.00\u00a0EUR"]
    ((feature, spent),) = panels[2].rows
    assert (feature.text, spent) == ("Back to the top, four weeks running", 15)
    assert "Spend: Back to the top" in finance.read(feature.url)


def test_search_finds_each_id(finance, sale, stripe):
    service().put("/advertisers/ana", {"name": "Ana Autos"})
    account, purchase, event = Account.objects.get(), Purchase.objects.get(), StripeEvent.objects.first()
    found = {"ana": account, "ANA autos": account, "<b>ad</b>": Ad.objects.get(), event.event_id: event}
    found |= dict.fromkeys([sale["id"], sale["payment_intent"], *stripe.account.refunds], purchase)
    for text, row in found.items():
        assert finance.get("/admin/search/", {"q": text}).url == row_url(row)


@pytest.mark.usefixtures("sale")
def test_an_auditor_reads_every_page_and_only_the_right_roles_act():
    auditor = Staff(Role.AUDITOR)
    for model in (Account, Ad, Bump, Entry, Feature, Pack, Purchase, StripeEvent):
        for url in (list_url(model), row_url(model.objects.last())):
            assert "<b>ad</b>" not in auditor.read(url)
    assert "charge.refunded" in auditor.read(row_url(Purchase.objects.get()))
    assert "Taken back after a refund" in auditor.read("/admin/audit/auditentry/")
    actions = [
        screen_url(Account.objects.get(), name)
        for name in ("grant", "adjust", "transfer", "write_off", "close")
    ]
    actions += [screen_url(Entry.objects.last(), "refund"), screen_url(Purchase.objects.get(), "run_again")]
    actions += [screen_url(Pack, "sync"), screen_url(Feature.objects.last(), "edit")]
    for person in (auditor, Staff(Role.SUPPORT)):
        assert {person.post(url).status_code for url in actions} == {403}


def test_a_long_statement_pages_at_a_constant_cost(finance):
    def queries_of(url):
        with CaptureQueriesContext(connection) as queries:
            page = finance.read(url)
        return len(queries), page

    url = row_url(grant("ana", 987))
    few, _page = queries_of(url)
    entries = [grant("ana", 1).entries.latest("pk") for _entry in range(30)]
    many, page = queries_of(url)
    assert (many, f"?before={entries[5].pk}" in page, ">987<" in page) == (few, True, False)
    assert ">987<" in finance.read(url, before=entries[5].pk)
