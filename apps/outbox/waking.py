import logging
from typing import Any

from celery import current_app

from apps.common.breaker import redis_breaker

logger = logging.getLogger(__name__)


def wake_worker(task: str, **arguments: Any) -> bool:
    """Whether the broker took the message. If not, no harm is done: the sweep finds the work."""
    try:
        with redis_breaker.calling():
            current_app.send_task(task, kwargs=arguments, ignore_result=True)
    except Exception as error:
        logger.warning("The broker took no message (%s); the sweep will resend it.", type(error).__name__)
        return False
    return True
