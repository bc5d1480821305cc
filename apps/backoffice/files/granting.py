"""For kinds whose rows give something away, and so must never count twice."""

import json
from collections.abc import Iterable, Sequence
from datetime import UTC
from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from apps.backoffice.files.kinds import ImportKind, Line, Outcome, still_new
from apps.common.credentials import digest
from apps.common.database import among

EXPORTED_PREFIX = "counterfoil-"


class GrantingKind(ImportKind):
    """What a row gives is stored under a unique `reference`: the row's own, or one made from its values."""

    # The attributes that a reference stands for. A reworded note is not among them.
    substance: Sequence[str]

    def granted(self) -> QuerySet[Any]:
        """Everything of this kind that was ever given, by file or otherwise."""
        raise NotImplementedError

    def referenced(self) -> QuerySet[Any]:
        """Those that have a reference, in the terms of its partial index."""
        raise NotImplementedError

    def grant(self, lines: list[Line]) -> None:
        """Give what these new lines ask, each under its `stored_reference`."""
        raise NotImplementedError

    def key(self, line: Line) -> tuple[str]:
        line.stored_reference = line.reference or self._reference_from_values(line)
        return (line.stored_reference,)

    def repeats(self, line: Line, *, first_row: int, is_identical: bool) -> None:
        if not line.reference:
            # Counting both could give twice, and counting one could drop a row.
            message = _(
                "Row %(row)d is identical. Delete one, or give each its own reference if both are meant."
            )
            line.refuse("reference", message % {"row": first_row})
        elif not is_identical:
            line.refuse("reference", _("Row %(row)d has the same reference.") % {"row": first_row})
        else:
            super().repeats(line, first_row=first_row, is_identical=True)

    def import_lines(self, lines: list[Line]) -> None:
        known = self._known([line.stored_reference for line in lines])
        for line in lines:
            if row := known.get(line.stored_reference):
                line.outcome = Outcome.KNOWN
                if self._substance(row) != self._substance(line):
                    line.refuse("reference", _("This reference was already imported, with other values."))
        if new := still_new(lines):
            self.grant(new)

    def prepare_export(self, batch: list[Any]) -> Iterable[Any]:
        """Every exported row has a reference, so that importing the export gives nothing again."""
        for row in batch:
            row.reference = row.reference or _exported_reference(row)
        return batch

    def _known(self, references: list[str]) -> dict[str, Any]:
        ids = [text.split("-")[1] for text in references if text.startswith(EXPORTED_PREFIX)]
        exported = self.granted().filter(pk__in=[pk for pk in ids if pk.isdecimal() and len(pk) < 19])
        stored = self.referenced().filter(among("reference", references))
        return {_exported_reference(row): row for row in exported} | {row.reference: row for row in stored}

    def _substance(self, row: Any) -> list[Any]:
        return [getattr(row, name) for name in self.substance]

    def _reference_from_values(self, line: Line) -> str:
        """This is stored: changing it would let old files give again."""
        values = zip(self.get_export_headers(), self.values(line), strict=True)
        return (
            "row-" + digest(json.dumps({name: value for name, value in values if value}, sort_keys=True))[:24]
        )


def _exported_reference(row: Any) -> str:
    """The time tells it from the row with the same id in another installation."""
    return f"{EXPORTED_PREFIX}{row.pk}-{row.created_at.astimezone(UTC):%Y%m%d%H%M%S%f}"
