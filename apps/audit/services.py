"""Writes to the trail. Call these inside the transaction of the change they describe."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime
from typing import Any, TypeVar

from django.core.serializers.json import DjangoJSONEncoder
from django.db import IntegrityError, models, transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.audit.actions import CHANGED, CREATED, Action
from apps.audit.actors import Actor
from apps.audit.models import AuditEntry
from apps.common.database import insert_rows, lock
from apps.common.errors import Conflict
from apps.common.rows import row_insert

Row = TypeVar("Row", bound=models.Model)

# Stands in for a personal or secret value: the trail says that it changed, not to what.
WITHHELD = "•••"

_dated: ContextVar[datetime | None] = ContextVar("dated", default=None)


@contextmanager
def dated(moment: datetime) -> Iterator[None]:
    """For the demo, which makes up a past: entries that name no time of their own get this one."""
    token = _dated.set(moment)
    try:
        yield
    finally:
        _dated.reset(token)


def record(
    actor: Actor,
    action: Action,
    row: models.Model,
    *,
    before: Mapping[str, Any] | None = None,
    after: Mapping[str, Any] | None = None,
    reason: str = "",
    at: datetime | None = None,
) -> AuditEntry:
    """Keys of `before` and `after` are field names. Never pass a name, e-mail, phone, secret or code."""
    if not transaction.get_connection().in_atomic_block:
        raise RuntimeError("An audit entry must be written in the transaction of its change.")
    entry = AuditEntry(
        **actor.columns,
        created_at=at or _dated.get() or timezone.now(),
        action=action.name,
        object_type=row._meta.label_lower,
        object_id=str(row.pk),
        before=_by_id(before or {}),
        after=_by_id(after or {}),
        reason=reason,
    )
    return row_insert(entry)


def record_many(
    actor: Actor,
    action: Action,
    model: type[models.Model],
    after_by_id: Mapping[Any, Mapping[str, Any]],
    *,
    reason: str | Mapping[Any, str] = "",
    at: datetime | None = None,
) -> None:
    """Bulk `record`, for rows that have no earlier values. `reason` is one for all, or one for each id."""
    connection = transaction.get_connection()
    if not connection.in_atomic_block:
        raise RuntimeError("An audit entry must be written in the transaction of its change.")
    shared = {
        **actor.columns,
        "created_at": connection.ops.adapt_datetimefield_value(at or _dated.get() or timezone.now()),
        "action": action.name,
        "object_type": model._meta.label_lower,
        "before": "{}",
    }
    reasons = dict.fromkeys(after_by_id, reason) if isinstance(reason, str) else reason
    encode = DjangoJSONEncoder().encode
    rows = (
        (*shared.values(), str(pk), encode(_by_id(after)), reasons[pk]) for pk, after in after_by_id.items()
    )
    insert_rows(AuditEntry, [*shared, "object_id", "after", "reason"], rows)


def create(
    model: type[Row],
    values: Mapping[str, Any],
    *,
    actor: Actor,
    action: Action = CREATED,
    private: Collection[str] = (),
) -> Row:
    """Insert a row and record it, withholding the `private` fields. Raises Conflict for a duplicate."""
    with transaction.atomic():
        row = model(**values)
        _save(row, force_insert=True)
        record(actor, action, row, after={name: values[name] for name in values if name not in private})
    return row


def update(
    row: Row,
    values: Mapping[str, Any],
    *,
    actor: Actor,
    action: Action = CHANGED,
    private: Collection[str] = (),
    reason: str = "",
) -> Row:
    """Lock a row, store the values that differ, record them, and return the fresh row."""
    with transaction.atomic():
        row = lock(row)
        after = {name: value for name, value in values.items() if getattr(row, name) != value}
        if not after:
            return row
        before = {name: getattr(row, name) for name in after if name not in private}
        for name, value in after.items():
            setattr(row, name, value)
        _save(row, update_fields=list(after))
        shown = {name: WITHHELD if name in private else value for name, value in after.items()}
        record(actor, action, row, before=before, after=shown, reason=reason)
    return row


def _save(row: models.Model, **options: Any) -> None:
    try:
        row.save(**options)
    except IntegrityError as error:
        if "unique" not in str(error).lower():
            raise
        raise Conflict(_("Another record already has these values.")) from error


def _by_id(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value.pk if isinstance(value, models.Model) else value for name, value in values.items()}
