from typing import Any

from django.conf import settings

from apps.outbox.kinds import GiveUp, RetryLater
from apps.outbox.runner import Run
from apps.pricing import vocabulary
from apps.pricing.messaging import broker
from apps.pricing.messaging.messages import BUILDERS, Topic
from apps.pricing.services.announcements import due_changes_announce

BROKER_RETRY_SECONDS = 3


@vocabulary.ANNOUNCE_DUE.handler
def announce_due(run: Run) -> None:
    due_changes_announce()


@vocabulary.PUBLISH.handler
def publish(run: Run, *, topic: Topic, items: list[list[Any]]) -> None:
    if not settings.AMQP_URL:
        raise GiveUp("This needs the setting AMQP_URL.")
    confirmed = run.job.progress_done
    try:
        with broker.publisher() as send:
            for item in items[confirmed:]:
                send(BUILDERS[topic](*item))
                confirmed += 1
    except broker.BROKER_ERRORS as error:
        raise RetryLater(BROKER_RETRY_SECONDS, f"RabbitMQ: {type(error).__name__}: {error}") from None
    finally:
        run.progress(confirmed, len(items))
