"""Reads the trail: audit entries and ledger rows, merged by time."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from django.apps import apps
from django.db.models import Model, Q

from apps.audit.models import TrailLine, TrailRow


@dataclass(frozen=True, order=True)
class Position:
    """Where a row stands in the merged trail. Table and id break ties, so paging skips nothing."""

    at: datetime
    table: str
    id: int


def trail_models() -> list[type[TrailRow]]:
    return [model for model in apps.get_models() if issubclass(model, TrailRow)]


def trail(
    *,
    about: Model | None = None,
    where: Q | None = None,
    older_than: Position | None = None,
    sources: Iterable[type[TrailRow]] | None = None,
    limit: int = 50,
) -> tuple[list[TrailLine], Position | None]:
    """The newest lines, and the position to continue from if there are more. One query a source."""
    found: list[tuple[Position, TrailRow]] = []
    for model in trail_models() if sources is None else sources:
        concerned = Q() if about is None else model.about(about)
        if concerned is None:
            continue
        table = model._meta.label_lower
        rows = model._default_manager.filter(concerned, where or Q(), _older(table, older_than))
        newest = rows.order_by("-created_at", "-pk")[: limit + 1]
        found += [(Position(row.created_at, table, row.pk), row) for row in newest]
    found.sort(key=lambda pair: pair[0], reverse=True)
    lines = [row.as_line() for _position, row in found[:limit]]
    return lines, found[limit - 1][0] if len(found) > limit else None


def _older(table: str, position: Position | None) -> Q:
    if position is None:
        return Q()
    if table > position.table:
        return Q(created_at__lt=position.at)
    if table < position.table:
        return Q(created_at__lte=position.at)
    return Q(created_at__lte=position.at) & ~Q(created_at=position.at, pk__gte=position.id)
