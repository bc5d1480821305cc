import pytest

from apps.credits.models import Entry
from tests.credits.helpers import admin, differences, emitted, grant, service, standing


@pytest.fixture
def payment(stripe):
    """Ana has bought 100 credits for 50 EUR."""
    session = stripe.sell()
    stripe.deliver()
    yield session["payment_intent"]
    assert differences() == []


def spend(quantity):
    assert service().post("/ups/spend", {"advertiser": "ana", "quantity": quantity}).status_code == 200


def test_what_was_spent_becomes_a_debt_that_top_ups_settle_first(stripe, payment):
    spend(30)
    stripe.account.refund(payment)
    stripe.deliver()
    assert standing("ana") == (0, 30)
    assert [(e["credits"], e["debt"]) for e in emitted("credits.purchase_reversed")] == [(-100, 30)]
    grant("ana", 10)
    assert standing("ana") == (0, 20)
    stripe.sell()
    stripe.deliver()
    assert standing("ana") == (80, 0)


def test_partial_refunds_are_rounded_once_on_their_total(stripe, payment):
    for balance in (99, 99, 98):
        stripe.account.refund(payment, 25)
        stripe.deliver()
        assert standing("ana") == (balance, 0)


@pytest.mark.parametrize("step", [1, -1])
def test_a_failed_refund_returns_the_credits_in_either_order(stripe, payment, step):
    spend(30)
    stripe.account.fail_refund(stripe.account.refund(payment)["id"])
    stripe.account.refund(payment, 500)
    stripe.deliver(stripe.courier.take()[::step])
    assert standing("ana") == (60, 0)


@pytest.mark.parametrize("only", ["charge.refunded", "refund.created"])
def test_either_kind_of_refund_event_is_enough(stripe, payment, only):
    stripe.account.refund(payment, 1000)
    stripe.account.refund(payment, 500)
    stripe.deliver([event for event in reversed(stripe.courier.take()) if event["type"] == only])
    assert standing("ana") == (70, 0)


def test_a_refund_that_comes_before_its_purchase_is_kept(stripe):
    stripe.account.refund(stripe.sell()["payment_intent"], 2000)
    stripe.deliver(stripe.courier.take()[::-1])
    assert standing("ana") == (60, 0)


@pytest.mark.parametrize(("outcome", "balance"), [("won", 80), ("warning_closed", 80), ("lost", 0)])
def test_a_dispute_and_a_refund_never_take_more_than_the_purchase_gave(stripe, payment, outcome, balance):
    stripe.account.refund(payment, 1000)
    dispute = stripe.account.dispute(payment)
    stripe.deliver()
    assert standing("ana") == (0, 0)
    stripe.account.close_dispute(dispute["id"], outcome)
    stripe.deliver()
    assert standing("ana") == (balance, 0)


@pytest.mark.parametrize(("outcomes", "balance"), [(["lost", "won"], 100), (["won", "lost"], 0)])
def test_an_overturned_dispute_ends_as_stripe_has_it(stripe, payment, outcomes, balance):
    dispute = stripe.account.dispute(payment)
    for outcome in outcomes:
        stripe.account.close_dispute(dispute["id"], outcome)
    stripe.deliver(stripe.courier.take()[::-1])
    assert standing("ana") == (balance, 0)


def test_forfeited_credits_leave_no_debt_and_do_not_come_back(stripe, payment):
    spend(30)
    admin().delete(f"/ups/{Entry.objects.first().account_id}")
    refund = stripe.account.refund(payment)
    stripe.deliver()
    assert standing("ana") == (0, 30)
    stripe.account.fail_refund(refund["id"])
    stripe.deliver()
    assert standing("ana") == (0, 0)
