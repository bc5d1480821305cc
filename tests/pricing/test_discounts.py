from decimal import Decimal

import pytest

from apps.audit.actors import SYSTEM
from apps.audit.selectors import trail
from apps.pricing.drafts import DiscountDraft
from apps.pricing.errors import BatchRefused
from apps.pricing.models import Discount
from apps.pricing.services.discounts import discounts_create
from tests.pricing.helpers import NOW, ok, refusal
from tests.support.clients import api_with

pytestmark = pytest.mark.usefixtures("clock")

INVALID = "discount_code: This discount code is not valid."


def test_an_existing_client_works_with_its_own_spellings(shop):
    body = {"article_id": "lamp", "discount_percentage": 0.15, "discount_amount": 0, "fechaDesde": "01/06/30"}
    [created] = ok(shop.api.post("/v1/discount", [body]))
    code = created["discount_code"]
    assert created == {"article_id": "lamp", "discount_code": code, "message": "Registro creado con éxito"}
    row_id = str(Discount.objects.get().pk)
    shown = {**body, "id": row_id, "discount_code": code, "fechaDesde": "2030-06-01T00:00:00"}
    assert ok(shop.api.get(f"/v1/discount/{code}")) == shown
    assert ok(shop.api.get("/v1/discount/article=lamp")) == [shown]
    assert ok(shop.api.get("/v1/discount/article=lamp?fecha=01/06/30")) == shown

    changed = {**shown, "discount_percentage": 0, "discount_amount": 2.5}
    updated = shop.api.post(f"/v1/discout/{code}", changed)
    assert ok(updated) == {"id": row_id, "message": "Registro actualizado con éxito"}
    assert ok(shop.api.get(f"/v1/discounts/{code}")) == changed
    change, creation = trail(about=Discount.objects.get())[0]
    assert Decimal(change.before["percentage"]) == Decimal(creation.after["percentage"]) == Decimal("0.15")


@pytest.mark.parametrize(
    ("price", "discount", "result"),
    [
        (19.99, {"percentage": 0.25}, 14.99),
        (30, {"amount": 45}, 0),
        (0.05, {"percentage": 0.5}, 0.02),
        (1.15, {"percentage": 0.1}, 1.03),
        (8, {"percentage": 1}, 0),
    ],
)
def test_the_discount_is_rounded_half_up_and_stops_at_zero(shop, price, discount, result):
    shop.enter(price)
    answer = ok(shop.quote(discount_code=shop.discount(**discount)))
    assert (answer["price"], answer["base_price"]) == (result, price)


def test_a_code_works_for_its_own_article_and_period_however_it_is_typed(shop):
    shop.enter(10)
    code = shop.discount("2030-07-01", "2030-07-31", amount=1)
    assert shop.price("2030-07-31", discount=f"{code[:4]} - {code[4:]}".lower()) == 9
    for query in ({}, {"fecha": "2030-08-01T00:00:00"}):
        assert refusal(shop.quote(discount_code=code, **query)) == INVALID
    assert refusal(shop.quote(discount_code=shop.discount(article="desk", amount=1))) == INVALID


def test_a_date_gives_the_latest_to_start_of_those_in_force(shop):
    short = shop.discount("2030-03-01", "2030-03-05", amount=2)
    long = shop.discount("2030-01-01", amount=1)
    found = [ok(shop.api.get(f"/v1/discount/article=lamp?fecha=2030-03-0{day}")) for day in (5, 6)]
    assert [discount["discount_code"] for discount in found] == [short, long]
    assert "no discount" in refusal(shop.api.get("/v1/discount/article=lamp?fecha=2029-12-31"))


def test_a_deleted_code_stops_working_and_stays_taken(shop):
    shop.enter(10)
    code = shop.discount(amount=1)
    assert ok(shop.api.delete(f"/v1/discount/{code}"))["message"] == "Registro eliminado con éxito"
    assert (
        refusal(shop.quote(discount_code=code)) == refusal(shop.api.delete(f"/v1/discount/{code}")) == INVALID
    )
    assert ok(shop.api.get("/v1/discount/article=lamp")) == []
    drafts = [DiscountDraft("lamp", NOW, amount=Decimal(1), code=c) for c in (code.lower(), "SOL", "S-01")]
    with pytest.raises(BatchRefused) as refused:
        discounts_create(drafts=drafts, actor=SYSTEM, now=NOW)
    assert list(refused.value.problems) == [0, 2]


@pytest.mark.once
@pytest.mark.parametrize(
    ("value", "hint"),
    [
        ({"discount_percentage": 15}, "write 0.15"),
        ({"discount_percentage": -0.1}, "between 0 and 1"),
        ({"discount_percentage": 1e-9}, "6 decimal places"),
        ({"discount_amount": 0.001}, "2 decimal places"),
        ({"discount_amount": -1}, "negative"),
        ({"discount_amount": 0, "discount_percentage": 0}, "exactly one"),
        ({"discount_amount": 1, "discount_percentage": 0.1}, "exactly one"),
    ],
)
def test_one_bad_discount_stops_its_batch(shop, value, hint):
    item = {"article_id": "lamp", "fechaDesde": "2030-01-01"}
    error = refusal(shop.api.post("/v1/discount", [{**item, "discount_amount": 1}, {**item, **value}]))
    assert error.startswith("Item 2: ")
    assert hint in error
    assert not Discount.objects.exists()


def test_an_update_keeps_the_code_the_article_and_what_it_leaves_out(shop):
    url = f"/v1/discount/{shop.discount(until='2030-12-31', percentage=0.125)}"
    before = ok(shop.api.get(url))
    for body in ({"article_id": "desk"}, {"discount_code": "OTHER"}):
        assert "never changes" in refusal(shop.api.post(url, {**body, "discount_amount": 1}))
    assert refusal(shop.api.post(url, {"fechaDesde": "2031-01-01"})).startswith("fechaHasta")
    assert refusal(shop.api.post(url, {})).startswith("body")
    ok(shop.api.post(url, {"fechaDesde": "2030-02-02"}))
    assert ok(shop.api.get(url)) == {**before, "fechaDesde": "2030-02-02T00:00:00"}


@pytest.mark.once
def test_guessing_codes_stops_a_user_but_not_the_backend_or_plain_look_ups(shop):
    shop.enter(10)
    user = api_with("pricing:user", subject="7")
    guesses = ["/v1/prices/lamp?discount=WRONG", "/v1/discount/WRONG"] * 6
    assert [user.get(url).status_code for url in guesses] == [400] * 10 + [429] * 2
    assert {shop.api.get(url).status_code for url in guesses} == {400}
    assert ok(user.get("/v1/prices/lamp"))["price"] == 10
