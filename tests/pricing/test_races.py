from decimal import Decimal
from functools import partial

import pytest

from apps.audit.actors import SYSTEM
from apps.common.errors import DomainError
from apps.outbox.models import Event
from apps.pricing.drafts import DiscountDraft
from apps.pricing.models import Article, Discount, Price
from apps.pricing.selectors.checks import check_announcements
from apps.pricing.selectors.prices import standing
from apps.pricing.services.announcements import due_changes_announce
from apps.pricing.services.discounts import discounts_create
from tests.pricing.helpers import NOW, announced_prices, entry
from tests.support.races import race, statuses

pytestmark = pytest.mark.django_db(transaction=True)


def test_simultaneous_updates_leave_one_price_and_announce_in_order(shop):
    shop.enter(100)
    updates = [partial(shop.api.post, "/v1/price/lamp", {"price": price}) for price in range(6)]
    assert statuses(race(*updates)) == [200] * 6
    assert standing().count() == 1
    assert announced_prices() == [price.amount.plain for price in Price.objects.order_by("pk")]


def test_a_price_and_a_discount_are_each_deleted_once(shop):
    shop.enter(1)
    for url in ("/v1/price/lamp", f"/v1/discount/{shop.discount(amount=1)}"):
        assert statuses(race(*[partial(shop.api.delete, url)] * 4)) == [200, 400, 400, 400]
    assert Event.objects.count() == 4


def test_batches_that_share_new_articles_in_opposite_orders(shop):
    keys = [f"a{number}" for number in range(30)]
    batches = [[entry(n, article=key) for key in keys[:: (-1) ** n]] for n in range(4)]
    assert statuses(race(*[partial(shop.api.post, "/v1/prices", batch) for batch in batches])) == [200] * 4
    assert Article.objects.count() == 30
    assert announced_prices("a7") == [p.amount.plain for p in standing().filter(article="a7").order_by("pk")]
    assert list(check_announcements()) == []


def test_several_workers_announce_a_planned_change_once(shop, clock):
    shop.enter(5, "2030-06-16")
    shop.discount("2030-06-16", amount=1)
    clock.move_to(NOW.replace(day=16))
    race(*[due_changes_announce] * 4)
    assert sorted(Event.objects.values_list("type", flat=True)) == [
        "pricing.discount_changed",
        "pricing.price_changed",
    ]


def test_a_given_code_goes_to_one_discount():
    def create(article):
        try:
            draft = DiscountDraft(article, NOW, amount=Decimal(1), code="SUMMER")
            return discounts_create(drafts=[draft], actor=SYSTEM, now=NOW)
        except DomainError:
            return None

    assert race(*[partial(create, article) for article in "abcd"]).count(None) == 3
    assert Discount.objects.count() == 1
