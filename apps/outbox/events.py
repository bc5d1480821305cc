"""Records events. Finding who subscribes is left to a worker, so that an event costs one insert."""

import time
import uuid
from collections.abc import Mapping, Sequence
from typing import Any

from django.core.serializers.json import DjangoJSONEncoder
from django.db import connection, transaction
from django.utils import timezone

from apps.common.database import insert_rows
from apps.common.rows import row_insert
from apps.outbox.kinds import EventType
from apps.outbox.models import Event
from apps.outbox.waking import wake_worker

# A worker takes every waiting event, so a burst needs few messages. The sweep collects its tail.
WAKE_INTERVAL_SECONDS = 0.2
_woken_at = float("-inf")


def emit(event_type: EventType, **data: Any) -> Event:
    """Record an event in the caller's transaction. Name people by id, and pass no unused code."""
    _check_fields(event_type, data)
    event = row_insert(Event(type=event_type.name, data=data))
    transaction.on_commit(_announce)
    return event


def emit_many(event_type: EventType, items: Sequence[Mapping[str, Any]]) -> None:
    """Bulk `emit`, in the order given."""
    if not items:
        return
    for data in items:
        _check_fields(event_type, data)
    encode, now = DjangoJSONEncoder().encode, connection.ops.adapt_datetimefield_value(timezone.now())
    rows = ((uuid.uuid4().hex, event_type.name, encode(data), now) for data in items)
    insert_rows(Event, ["public_id", "type", "data", "created_at"], rows)
    transaction.on_commit(_announce)


def _check_fields(event_type: EventType, data: Mapping[str, Any]) -> None:
    if set(data) != set(event_type.fields):
        raise ValueError(f"{event_type.name} carries {event_type.fields}, not {tuple(data)}.")


def _announce() -> None:
    global _woken_at
    if time.monotonic() - _woken_at < WAKE_INTERVAL_SECONDS:
        return
    wake_worker("outbox.route_events")
    _woken_at = time.monotonic()
