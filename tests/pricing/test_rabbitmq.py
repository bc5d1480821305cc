"""Exchange names are fixed and the broker is shared, so every test that uses it belongs in this file."""

import json
import uuid
from datetime import timedelta

import pytest
import time_machine
from django.utils import timezone
from playwright.sync_api import expect

from apps.access.roles import Role
from apps.backoffice.links import screen_url
from apps.outbox.models import Job, JobState
from apps.outbox.runner import jobs_run_due
from apps.pricing.models import Article
from tests.pricing.helpers import entry, ok
from tests.pricing.neighbours import Neighbours, cable_to_broker
from tests.support.browser import log_in
from tests.support.clients import Api, Staff, staff_member
from tests.support.processes import started, wait_until

pytestmark = [
    pytest.mark.rabbitmq,
    pytest.mark.django_db(transaction=True),
    pytest.mark.filterwarnings("ignore:BlockingConnection is deprecated"),
]


@pytest.fixture
def neighbours(settings):
    prefix = settings.PRICING_QUEUE_PREFIX = f"test-{uuid.uuid4().hex[:10]}"
    neighbours = Neighbours()
    yield neighbours
    for name in ("article-exist", "catalog-answers"):
        neighbours.connection.channel().queue_delete(f"{prefix}.{name}")
    neighbours.connection.close()


@pytest.fixture(autouse=True)
def cable(neighbours, settings):
    with cable_to_broker() as cable:
        settings.AMQP_URL = cable.url
        yield cable


@pytest.fixture
def live_environment(cable, settings):
    return {"AMQP_URL": cable.url, "PRICING_QUEUE_PREFIX": settings.PRICING_QUEUE_PREFIX}


def price_change(price, article="lamp"):
    return {"type": "change", "message": {"article": article, "price": price}}


def test_both_changes_reach_a_neighbour_in_order(shop, neighbours):
    prices, discounts = (neighbours.listen("price", key) for key in ("price_change", "discount_change"))
    shop.enter(19.99)
    ok(shop.api.post("/v1/price/lamp", {"price": 21}))
    ok(shop.api.delete("/v1/price/lamp"))
    code = shop.discount(percentage=0.15)
    ok(shop.api.post(f"/v1/discount/{code}", {"discount_amount": 2.5}))
    ok(shop.api.delete(f"/v1/discount/{code}"))
    assert shop.api.post("/v1/prices", [entry(1), entry(-1)]).status_code == 400
    jobs_run_due()
    assert neighbours.drain(prices) == [price_change(19.99), price_change(21), price_change(None)]
    assert neighbours.drain(discounts) == [
        {"type": "change", "message": {"article": "lamp", "discount": discount, "discount_code": code}}
        for discount in (0.15, 2.5, 0)
    ]


def test_a_price_is_saved_while_the_broker_is_away_and_goes_out_when_it_is_back(shop, neighbours, cable):
    prices = neighbours.listen("price", "price_change")
    cable.breaks_on = b'"price": 2.0'
    ok(shop.api.post("/v1/prices", [entry(1, article="desk"), entry(2), entry(3, article="sofa")]))
    jobs_run_due()
    assert not cable.is_plugged
    shop.enter(4)
    assert shop.price() == 4
    with time_machine.travel(timedelta(minutes=10)):
        jobs_run_due()
        assert "waiting for RabbitMQ" in Staff(Role.OPERATIONS).read("/admin/")
    cable.is_plugged = True
    with time_machine.travel(timedelta(minutes=20)):
        jobs_run_due()
    heard = [change["message"]["price"] for change in neighbours.drain(prices)]
    assert (sorted(heard[:3]), heard[3:]) == ([1, 2, 3], [4])
    assert not Job.objects.filter(name="pricing.publish").exclude(state=JobState.DONE).exists()


def test_the_consumer_serves_its_neighbours_through_bad_messages_and_a_lost_connection(
    shop, neighbours, cable, auth, live_environment, settings
):
    settings.PRICING_AUTH_CACHE_SECONDS = 3600
    catalog, cart = neighbours.listen("catalog", "catalog", "catalog"), neighbours.listen("catalog", "cart")

    def question(article_id, **changes):
        message = {"referenceId": "cart-1", "articleId": article_id}
        return {
            "type": "article-exist",
            "exchange": "catalog",
            "queue": "cart",
            "message": message,
            **changes,
        }

    def is_valid(article_id):
        neighbours.send("catalog", "article-exist", question(article_id))
        answer = neighbours.receive(cart)
        valid = answer["message"].pop("valid")
        assert answer == {"type": "article-exist", "message": question(article_id)["message"]}
        return valid

    def catalog_answers(valid, state):
        jobs_run_due()
        [asked] = neighbours.drain(catalog)
        assert (asked["type"], asked["message"]["articleId"]) == ("article-exist", "lamp")
        # As Catalog does, which the broker refuses if we declared the queue differently.
        neighbours.channel.queue_declare(asked["queue"], durable=False)
        answer = {"type": "article-exist", "message": {**asked["message"], "valid": valid}}
        for body in (b"[]", answer):
            neighbours.send(asked["exchange"], asked["queue"], body)
        wait_until(Article.objects.filter(catalog_state=state).exists)

    def log_out(spelling):
        reader = Api(auth.sign_in("ana"))
        ok(reader.get("/v1/prices/lamp"))
        auth.sign_out(reader.token)
        ok(reader.get("/v1/prices/lamp"))
        neighbours.send("auth", "", spelling(reader.token))
        wait_until(lambda: reader.get("/v1/prices/lamp").status_code == 401)

    with started("pricing_consumer", **live_environment) as consumer:
        consumer.wait_for("Listening")
        shop.enter(1)
        shop.enter(2)
        assert [is_valid("lamp"), is_valid("sofa"), is_valid("\0")] == [True, False, False]
        catalog_answers(False, "rejected")
        assert is_valid("lamp") is False
        Staff(Role.PRICING_MANAGER).do(screen_url(Article.objects.get(), "ask_catalog"))
        catalog_answers(True, "confirmed")
        assert neighbours.status(catalog).consumer_count == 0

        unusable = [b"", b"\xff", b"{", b"null", b"[" * 5000, {"message": 5}]
        for body in unusable:
            neighbours.send("auth", "", body)
        for body in [
            *unusable,
            question(5),
            question("lamp", exchange="gone"),
            question("lamp", queue="q" * 300),
        ]:
            neighbours.send("catalog", "article-exist", body)
        assert is_valid("lamp") is True
        log_out(lambda token: {"type": "logout", "message": f"bearer {token}"})
        assert consumer.output.count("Listening") == 1

        cable.is_plugged = False
        consumer.wait_for("Not listening")
        cable.is_plugged = True
        wait_until(lambda: consumer.output.count("Listening") == 2)
        assert is_valid("lamp") is True
        log_out(lambda token: {"message": token})
    assert consumer.process.returncode == 0


def test_from_the_managers_plan_to_a_neighbours_queue(shop, neighbours, live, page):
    prices = neighbours.listen("price", "price_change")
    client = live.http(shop.api.token)
    client.post("/v1/prices", json=[entry(9, "2020-01-01"), entry(19.99, "2021-01-01")]).raise_for_status()
    assert neighbours.receive(prices) == price_change(19.99)

    log_in(page, live.url, staff_member(Role.PRICING_MANAGER))
    page.get_by_role("link", name="Articles").click()
    page.get_by_label("Select lamp").check()
    page.get_by_role("button", name="Raise or lower prices").click()
    page.get_by_label("Change, in percent").fill("10")
    page.get_by_label("From").fill(f"{timezone.now() + timedelta(days=31):%Y-%m-%dT00:00}")
    page.get_by_label("Reason").fill("Next month's list")
    page.get_by_role("button", name="Preview the new prices").click()
    page.get_by_role("button", name="Save 1 new price").click()
    page.get_by_role("link", name="Upcoming changes").click()
    page.get_by_role("link", name="lamp").click()
    expect(page.get_by_role("row").filter(has_text="Planned")).to_contain_text("21.99 EUR")
    assert json.loads(page.locator("canvas").get_attribute("data-chart"))["series"][1]["data"][-1] == 21.99

    code = shop.discount(percentage=0.25)
    queries = ({}, {"fecha": "31/12/20"}, {"discount_code": code})
    assert [client.get("/v1/prices/lamp", params=query).json()["price"] for query in queries] == [
        19.99,
        9,
        14.99,
    ]

    soon = timezone.now() + timedelta(seconds=3)
    client.post("/v1/prices", json=[entry(25, soon.isoformat())]).raise_for_status()
    assert neighbours.receive(prices) == price_change(25)
    assert timezone.now() >= soon.replace(microsecond=0)
    live.wait_for("Listening to RabbitMQ")
