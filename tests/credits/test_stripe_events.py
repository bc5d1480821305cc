from datetime import timedelta

import pytest
from django.utils import timezone

from apps.credits import vocabulary
from apps.credits.models import Entry, Purchase, StripeEvent
from apps.credits.services import purchases
from apps.outbox.runner import jobs_run_due
from tests.credits.helpers import differences, emitted, refusal, run, standing
from tests.support.clients import Api


def test_a_session_is_credited_once_however_often_its_event_comes(stripe):
    stripe.sell(quantity="3", count=2, customer_email="ana@example.org")
    (event,) = stripe.courier.take()
    assert stripe.post(event).status_code == 200
    assert standing("ana") == (0, 0)
    stripe.deliver([event] * 4 + [event | {"id": "evt_other"}])
    assert (standing("ana"), Entry.objects.count(), StripeEvent.objects.count()) == ((6, 0), 1, 2)
    assert [event["credits"] for event in emitted("credits.purchase_credited")] == [6]
    assert "example.org" not in str(StripeEvent.objects.values())


def test_only_a_fresh_signature_is_taken(stripe, settings):
    stripe.sell()
    (event,) = stripe.courier.take()
    body, headers = stripe.courier.signed(event)
    for response in [
        stripe.post(event, age_seconds=400),
        Api().post("/webhooks/stripe", body.replace(b"ana", b"eve"), **headers),
        Api().post("/webhooks/stripe", body),
        Api().post("/webhooks/stripe", b"\xff", **headers),
        Api().post("/webhooks/stripe", body, **{"Stripe-Signature": "t=1,v1=é"}),
    ]:
        assert refusal(response) == (400, "bad_signature")
    assert stripe.post({"type": "no id"}).status_code == stripe.post([]).status_code == 400
    settings.STRIPE_WEBHOOK_SECRET = ""
    assert stripe.post(event).json()["details"] == {"setting": "STRIPE_WEBHOOK_SECRET"}
    assert not StripeEvent.objects.exists()


def test_eventbridge_brings_the_same_events_behind_its_token(stripe, settings):
    stripe.sell()
    (event,) = stripe.courier.take()
    wrapped = {"id": "aws-1", "detail-type": event["type"], "detail": event}
    assert refusal(Api().post("/webhooks/eventbridge", wrapped)) == (503, "not_configured")
    settings.EVENTBRIDGE_TOKEN = "bridge"
    assert [Api(token).post("/webhooks/eventbridge", wrapped).status_code for token in (None, "no")] == [
        401,
        401,
    ]
    assert Api("bridge").post("/webhooks/eventbridge", event).status_code == 400
    assert Api("bridge").post("/webhooks/eventbridge", wrapped).status_code == 200
    stripe.deliver([event])
    assert (standing("ana"), StripeEvent.objects.count()) == ((100, 0), 1)


def test_every_page_of_line_items_counts(stripe, monkeypatch):
    monkeypatch.setattr("apps.credits.stripe_gateway.PAGE_SIZE", 10)
    items = [(stripe.account.add_price(100, str(number))["id"], 2) for number in range(1, 26)]
    stripe.account.pay(stripe.account.open_session(items, client_reference_id="ana")["id"])
    stripe.deliver()
    assert standing("ana") == (650, 0)


def test_the_metadata_names_the_advertiser_first_and_a_free_order_counts(stripe):
    stripe.sell("ana", amount=0, client_reference_id="bob")
    stripe.deliver()
    assert (standing("ana"), standing("bob")) == ((100, 0), (0, 0))


@pytest.mark.parametrize(("succeeds", "state", "balance"), [(True, "credited", 100), (False, "failed", 0)])
@pytest.mark.parametrize("is_reversed", [False, True])
def test_a_delayed_payment_waits_for_its_outcome(stripe, succeeds, state, balance, is_reversed):
    stripe.account.settle(stripe.sell(delayed=True)["id"], succeeds=succeeds)
    completed, outcome = stripe.courier.take()
    if not is_reversed:
        stripe.deliver([completed])
        assert (Purchase.objects.get().state, standing("ana")) == ("pending", (0, 0))
    stripe.deliver([outcome, completed])
    assert (Purchase.objects.get().state, standing("ana")) == (state, (balance, 0))


@pytest.mark.parametrize(
    ("sale", "state", "problem"),
    [
        ({"quantity": None}, "needs_review", "no_quantity"),
        ({"quantity": "ten"}, "needs_review", "no_quantity"),
        ({"advertiser": None}, "needs_review", "no_advertiser"),
        ({"advertiser": None, "quantity": "ten"}, "needs_review", "no_advertiser"),
        ({"advertiser": "a\0"}, "needs_review", "no_advertiser"),
        ({"advertiser": "a" * 300}, "needs_review", "no_advertiser"),
        ({"advertiser": None, "quantity": None}, "set_aside", "not_credits"),
        ({"mode": "subscription"}, "set_aside", "not_a_payment"),
    ],
)
def test_an_unusable_session_is_kept_with_its_reason(stripe, sale, state, problem):
    stripe.sell(**sale)
    stripe.deliver()
    assert Purchase.objects.values_list("state", "problem").get() == (state, problem)
    assert not Entry.objects.exists()


def test_one_unusable_line_holds_the_whole_session(stripe):
    items = [(stripe.account.add_price(100, quantity)["id"], 1) for quantity in ("5", None)]
    stripe.account.pay(stripe.account.open_session(items, client_reference_id="ana")["id"])
    stripe.deliver()
    assert (Purchase.objects.get().problem, standing("ana")) == ("no_quantity", (0, 0))


def test_other_events_are_ignored(stripe):
    stripe.deliver(
        [
            {"id": "evt_1", "type": "customer.created", "data": {"object": {"id": "cus_1"}}},
            {
                "id": "evt_2",
                "type": "charge.refunded",
                "data": {"object": {"id": "ch_1", "payment_intent": None}},
            },
            {"id": "evt_3", "type": "checkout.session.completed", "data": {"object": 7}},
        ]
    )
    assert list(StripeEvent.objects.values_list("state", flat=True)) == ["ignored"] * 3


def test_an_event_outlasts_stripe_being_down(stripe, time_machine):
    stripe.sell()
    stripe.simulator.fail(path="line_items")
    stripe.deliver()
    assert (StripeEvent.objects.get().state, standing("ana")) == ("failed", (0, 0))
    time_machine.move_to(timezone.now() + timedelta(minutes=1))
    jobs_run_due()
    assert (StripeEvent.objects.get().state, standing("ana")) == ("processed", (100, 0))


def test_a_worker_that_dies_halfway_still_credits_once(stripe, time_machine, monkeypatch):
    def die(*arguments, **options):
        raise SystemExit

    stripe.sell()
    with monkeypatch.context() as patch:
        patch.setattr(purchases, "emit", die)
        with pytest.raises(SystemExit):
            stripe.deliver()
    assert standing("ana") == (0, 0)
    time_machine.move_to(timezone.now() + timedelta(minutes=1))
    jobs_run_due()
    assert (standing("ana"), Entry.objects.count()) == ((100, 0), 1)


def test_the_catch_up_credits_missed_payments_less_refunds_but_none_from_before_the_connection(stripe):
    stripe.sell("imported")["created"] -= 3600
    stripe.pack()
    heard = stripe.sell("heard")
    stripe.deliver(stripe.courier.take()[1:])
    stripe.account.refund(stripe.sell("missed")["payment_intent"], 1000)
    stripe.account.dispute(heard["payment_intent"], 2500)
    stripe.sell("unpaid", delayed=True)
    late = stripe.courier.take()

    for _twice in range(2):
        run(vocabulary.CATCH_UP)
    stripe.deliver(late)
    balances = [standing(name)[0] for name in ("imported", "heard", "missed", "unpaid")]
    assert (balances, differences()) == ([0, 50, 80, 0], [])


def test_going_live_is_a_new_connection(stripe, settings, time_machine):
    stripe.pack()
    stripe.sell("sold by the old system")
    time_machine.move_to(timezone.now() + timedelta(days=1))
    settings.STRIPE_SECRET_KEY = stripe.simulator.key = "sk_live_simulated"
    for _twice in range(2):
        run(vocabulary.CATCH_UP)
    assert not Entry.objects.exists()
