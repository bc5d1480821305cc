"""What goes to RabbitMQ, and the jobs that carry it there."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from django.conf import settings

from apps.common.money import Money
from apps.outbox.jobs import enqueue
from apps.pricing.vocabulary import PUBLISH

PRICE_EXCHANGE = "price"
CATALOG_EXCHANGE = "catalog"
AUTH_EXCHANGE = "auth"
ARTICLE_EXIST = "article-exist"

MESSAGES_PER_JOB = 1000


class Message(NamedTuple):
    exchange: str
    key: str
    body: dict[str, Any]


def answer_queue_name() -> str:
    return f"{settings.PRICING_QUEUE_PREFIX}.catalog-answers"


def price_change(article_id: str, price: Money | None) -> Message:
    change = {"article": article_id, "price": None if price is None else float(price.amount)}
    return Message(PRICE_EXCHANGE, "price_change", {"type": "change", "message": change})


def discount_change(article_id: str, code: str, discount: Decimal) -> Message:
    change = {"article": article_id, "discount": float(discount), "discount_code": code}
    return Message(PRICE_EXCHANGE, "discount_change", {"type": "change", "message": change})


def catalog_question(article_id: str) -> Message:
    body = {
        "type": ARTICLE_EXIST,
        "exchange": PRICE_EXCHANGE,
        "queue": answer_queue_name(),
        "message": {"referenceId": article_id, "articleId": article_id},
    }
    return Message(CATALOG_EXCHANGE, "catalog", body)


def send_after_commit(messages: Sequence[Message]) -> None:
    """Call this with the articles locked: the lane then keeps each one's messages in order."""
    if not settings.AMQP_URL:
        return
    for start in range(0, len(messages), MESSAGES_PER_JOB):
        enqueue(PUBLISH, lane=PUBLISH.name, messages=messages[start : start + MESSAGES_PER_JOB])
