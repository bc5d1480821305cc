from typing import Any

from apps.outbox.kinds import EventType
from apps.outbox.models import Event


def emit(event_type: EventType, **data: Any) -> Event:
    """Record an event in the caller's transaction. Name people by id, and pass no unused code."""
    if set(data) != set(event_type.fields):
        raise ValueError(f"{event_type.name} carries {event_type.fields}, not {tuple(data)}.")
    return Event.objects.create(type=event_type.name, data=data)
