"""The audit trail as a file."""

import json
from collections.abc import Iterator
from typing import Any

from django.contrib.auth.models import User
from django.db.models import Model, Q
from django.http import HttpRequest

from apps.audit.models import AuditEntry
from apps.audit.selectors import trail, trail_models
from apps.backoffice.files.kinds import EXPORT_BATCH, Column, FileKind
from apps.backoffice.files.widgets import SecondWidget
from apps.backoffice.forms import TrailForm


class AuditKind(FileKind):
    """Its rows come from several tables, so a condition on them stands in for a queryset."""

    kind_name = "audit"
    lists = [AuditEntry]
    export_permission = "audit.view_auditentry"

    date = Column("at", SecondWidget())
    actor = Column("actor")
    staff = Column("staff")
    action = Column("action")
    record_type = Column("object_type")
    record_id = Column("object_id")
    before = Column("before")
    after = Column("after")
    reason = Column("reason")

    def rows_for(self, model: type[Model], request: HttpRequest | None) -> Q:
        return Q() if request is None else TrailForm(request.GET).where

    def count(self, rows: Q, *, at_most: int | None = None) -> int:
        return sum(
            model._default_manager.filter(rows).values("pk")[:at_most].count() for model in trail_models()
        )

    def iter_queryset(self, queryset: Q) -> Iterator[dict[str, Any]]:
        """Newest first, as on screen."""
        usernames = dict(User.objects.values_list("pk", "username"))
        older = None
        while True:
            lines, older = trail(where=queryset, older_than=older, limit=EXPORT_BATCH)
            for line in lines:
                yield vars(line) | {
                    "actor": f"{line.actor.kind} {line.actor.id}".strip(),
                    "staff": usernames.get(line.actor.staff_id or 0),
                    "before": _as_json(line.before),
                    "after": _as_json(line.after),
                }
            if older is None:
                return


def _as_json(values: dict[str, Any]) -> str:
    return json.dumps(values, default=str, ensure_ascii=False) if values else ""
