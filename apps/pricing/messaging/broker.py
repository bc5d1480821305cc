"""The connection to RabbitMQ, and what is declared on it.

The neighbours declare everything non-durable, and the broker refuses a declaration that differs.
"""

import json
import ssl
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from amqp.exceptions import AMQPError, MessageNacked
from django.conf import settings
from kombu import Connection, Exchange, Producer, Queue
from kombu.exceptions import KombuError

from apps.pricing.messaging.messages import (
    ARTICLE_EXIST,
    AUTH_EXCHANGE,
    CATALOG_EXCHANGE,
    PRICE_EXCHANGE,
    Message,
    answer_queue_name,
)

TIMEOUT_SECONDS = 10
BROKER_ERRORS = (OSError, AMQPError, MessageNacked, KombuError)

PRICE = Exchange(PRICE_EXCHANGE, "direct", durable=False)
CATALOG = Exchange(CATALOG_EXCHANGE, "direct", durable=False)
AUTH = Exchange(AUTH_EXCHANGE, "fanout", durable=False)


def connect(*, heartbeat_seconds: int = 0) -> Connection:
    """One attempt; callers decide when to try again."""
    connection = Connection(
        settings.AMQP_URL,
        connect_timeout=TIMEOUT_SECONDS,
        heartbeat=heartbeat_seconds,
        transport_options={
            "confirm_publish": True,
            "read_timeout": TIMEOUT_SECONDS,
            "write_timeout": TIMEOUT_SECONDS,
        },
    )
    if settings.AMQP_URL.startswith("amqps") and not isinstance(connection.ssl, dict):
        # Left alone, kombu accepts any certificate.
        connection.ssl = {"cert_reqs": ssl.CERT_REQUIRED, "server_hostname": connection.hostname}
    connection.connect()
    return connection


def question_queue() -> Queue:
    """Shared by all our consumers, so that a question gets one answer."""
    return Queue(f"{settings.PRICING_QUEUE_PREFIX}.{ARTICLE_EXIST}", CATALOG, ARTICLE_EXIST, durable=False)


def answer_queue() -> Queue:
    return Queue(answer_queue_name(), PRICE, answer_queue_name(), durable=False)


def logout_queue() -> Queue:
    return Queue("", AUTH, durable=False, exclusive=True)


def publish(channel: Any, message: Message) -> None:
    """Returns once the broker has confirmed the message."""
    Producer(channel).publish(
        json.dumps(message.body),
        exchange=message.exchange,
        routing_key=message.key,
        content_type="application/json",
        content_encoding="utf-8",
        timeout=TIMEOUT_SECONDS,
        confirm_timeout=TIMEOUT_SECONDS,
    )


@contextmanager
def publisher() -> Iterator[Callable[[Message], None]]:
    with connect() as connection:
        channel = connection.channel()
        CATALOG(channel).declare()
        # This declares the price exchange too. Catalog's answers wait here while our consumer is down.
        answer_queue()(channel).declare()
        yield partial(publish, channel)
