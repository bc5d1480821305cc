from datetime import datetime, timedelta

import pytest
from django.db import IntegrityError
from django.utils import timezone

from apps.access import throttles
from apps.access.roles import Role
from apps.backoffice.links import screen_url
from apps.campaigns.models import CartItem, CashBookLine, Redemption
from apps.campaigns.services import carts
from apps.outbox.models import Event
from tests.campaigns.helpers import ACCEPTED, REFUSED, Shopper, make_campaign, texts
from tests.support.clients import Staff


@pytest.fixture
def codes():
    return texts(make_campaign())


def test_activation_puts_a_free_pass_in_the_cart_and_repeating_it_changes_nothing(codes):
    ana = Shopper()
    ana.activate(codes[0])
    before = list(CartItem.objects.values())
    assert ana.activate(codes[0].lower()).json() == ACCEPTED
    assert list(CartItem.objects.values()) == before
    [item] = ana.items
    assert (item["type"], item["quantity"], item["unitPrice"], item["total"]) == ("pass", 1, "0.00", "0.00")
    assert item["price"]["name"] == "CodePromo"


def test_a_student_moves_a_code_to_another_cart(codes):
    first, second = Shopper(), Shopper()
    first.activate(codes[0])
    assert second.activate(codes[0]).json() == ACCEPTED
    assert (len(first.items), len(second.items)) == (0, 1)
    assert first.checkout().status_code == 400


def test_removing_an_item_frees_its_code(codes):
    ana = Shopper()
    ana.activate(codes[0])
    assert ana.api.delete(f"/api/v2/carts/{ana.cart}/items/{ana.items[0]['id']}").status_code == 204
    assert Shopper("ben@example.org").activate(codes[0]).json() == ACCEPTED


def test_checkout_repeats_harmlessly_and_closes_the_cart(codes):
    ana = Shopper()
    ana.activate(codes[0])
    assert [ana.checkout().json() for _ in range(2)] == [{"methods": {"NothingToPay": None}}] * 2
    assert ana.api.get(f"/api/v2/carts/{ana.cart}").json()["checkoutState"] == "fulfilled"
    assert CashBookLine.objects.count() == Event.objects.filter(type="campaigns.code_used").count() == 1
    assert ana.activate(codes[1]).status_code == 400
    assert ana.api.delete(f"/api/v2/carts/{ana.cart}/items/{ana.items[0]['id']}").status_code == 400


def test_a_further_membership_begins_when_the_current_one_ends(codes):
    ana = Shopper()
    ana.activate(codes[0])
    ana.redeem(codes[1])
    first, second = ana.memberships
    assert (first["type"], first["campaign"], second["starts_at"]) == (
        "standard",
        "noel2019",
        first["ends_at"],
    )
    length = datetime.fromisoformat(second["ends_at"]) - datetime.fromisoformat(second["starts_at"])
    assert length == timedelta(days=365)


@pytest.mark.parametrize("key", [None, "checkout-1"])
@pytest.mark.parametrize("operation", ["pause", "void_some"])
def test_checkout_drops_a_code_that_went_bad_and_uses_none(codes, operation, key):
    ana, other = Shopper(), make_campaign(name="other")
    ana.activate(codes[0])
    ana.activate(texts(other)[0])
    Staff(Role.CAMPAIGN_MANAGER).do(screen_url(other, operation), reason="Stolen", codes=texts(other)[0])

    assert ana.checkout(key=key).status_code == 400
    assert (len(ana.items), ana.memberships) == (1, [])
    assert ana.checkout().status_code == 200


def test_a_crash_during_checkout_leaves_nothing_half_done(codes, monkeypatch):
    ana = Shopper()
    ana.activate(codes[0])
    with monkeypatch.context() as patch:
        patch.setattr(carts, "emit", None)
        assert ana.checkout(key="once").status_code == 500
    assert (ana.memberships, CashBookLine.objects.count()) == ([], 0)
    assert ana.checkout(key="once").status_code == 200


def test_the_limit_per_student_counts_held_and_used_codes():
    codes, ana = texts(make_campaign(limit_per_student=2)), Shopper()
    ana.redeem(codes[0])
    assert [ana.activate(code).json() for code in codes[1:3]] == [ACCEPTED, REFUSED]


def test_letting_holds_lapse_does_not_get_round_the_limit(time_machine):
    codes, ana = texts(make_campaign(limit_per_student=1)), Shopper()
    for code in codes[:3]:
        assert ana.activate(code).json() == ACCEPTED
        time_machine.move_to(timezone.now() + timedelta(minutes=31))
    assert [ana.checkout().status_code for _ in range(2)] == [400, 200]
    assert len(ana.memberships) == 1


def test_someone_elses_cart_is_not_found(codes):
    ana, ben = Shopper(), Shopper("ben@example.org")
    ana.activate(codes[0])
    ben.cart, cart = ana.cart, f"/api/v2/carts/{ana.cart}"
    answers = [
        ben.api.get(cart),
        ben.activate(codes[1]),
        ben.checkout(),
        ben.api.delete(f"{cart}/items/{ana.items[0]['id']}"),
        ben.api.get(f"/api/v2/carts/{10**30}"),
    ]
    assert [answer.status_code for answer in answers] == [404] * 5
    assert len(ana.items) == 1


def test_ten_wrong_codes_block_the_student_for_ten_minutes(codes, time_machine):
    ana = Shopper()
    assert [ana.activate(f"WRONG{n}").status_code for n in range(10)] == [400] * 10
    blocked = Shopper().activate(codes[0])
    assert (blocked.status_code, blocked.json()["code"]) == (429, 429)
    assert 0 < int(blocked["Retry-After"]) <= 600
    assert Shopper("ben@example.org").activate(codes[1]).json() == ACCEPTED
    time_machine.move_to(timezone.now() + timedelta(minutes=10))
    assert ana.activate(codes[0]).json() == ACCEPTED


def test_new_accounts_do_not_reset_the_sites_limit(monkeypatch):
    monkeypatch.setattr(throttles, "FAILURES_PER_SITE", 3)
    assert [Shopper(f"s{n}@example.org").activate("X").status_code for n in range(4)] == [400, 400, 400, 429]


def test_the_database_itself_refuses_a_second_use(codes):
    Shopper().redeem(codes[0])
    use = Redemption.objects.get()
    with pytest.raises(IntegrityError):
        Redemption.objects.create(code=use.code, campaign=use.campaign, used_at=use.used_at)
