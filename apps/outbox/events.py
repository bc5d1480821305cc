import uuid
from collections.abc import Mapping, Sequence
from typing import Any

from django.core.serializers.json import DjangoJSONEncoder
from django.db import connection
from django.utils import timezone

from apps.common.database import insert_rows
from apps.outbox.kinds import EventType
from apps.outbox.models import Event


def emit(event_type: EventType, **data: Any) -> Event:
    """Record an event in the caller's transaction. Name people by id, and pass no unused code."""
    _check_fields(event_type, data)
    return Event.objects.create(type=event_type.name, data=data)


def emit_many(event_type: EventType, items: Sequence[Mapping[str, Any]]) -> None:
    """Bulk `emit`, in the order given."""
    if not items:
        return
    for data in items:
        _check_fields(event_type, data)
    encode, now = DjangoJSONEncoder().encode, connection.ops.adapt_datetimefield_value(timezone.now())
    rows = ((uuid.uuid4().hex, event_type.name, encode(data), now) for data in items)
    insert_rows(Event, ["public_id", "type", "data", "created_at"], rows)


def _check_fields(event_type: EventType, data: Mapping[str, Any]) -> None:
    if set(data) != set(event_type.fields):
        raise ValueError(f"{event_type.name} carries {event_type.fields}, not {tuple(data)}.")
