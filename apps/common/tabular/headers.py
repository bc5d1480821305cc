"""Finds the header row, and which of its cells is which column."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from django.utils.translation import gettext as _

from apps.common.tabular.cells import Cell, FileRefused, Grid, excerpt

ROWS_SEARCHED = 50

# `Price (EUR)`, `price [EUR]`, `Discount %`
_WITH_NOTE = re.compile(r"(.+?)\s*(?:[(\[](.*)[)\]]|([%€$£₽]))\s*\*?", re.DOTALL)


@dataclass(frozen=True)
class Wanted:
    name: str
    labels: Collection[str] = ()
    is_required: bool = True


@dataclass
class Header:
    grid: Grid
    number: int
    cells: list[Cell]
    positions: dict[str, int] = field(default_factory=dict)
    # What a heading adds to its column's name, such as a currency.
    notes: dict[str, str] = field(default_factory=dict)
    doubled: list[str] = field(default_factory=list)
    has_rows_below: bool = False

    @property
    def ignored(self) -> list[str]:
        used = set(self.positions.values())
        return [excerpt(cell) for index, cell in enumerate(self.cells) if cell != "" and index not in used]


def fold_name(text: str) -> str:
    """`Fecha desde`, `FECHA_DESDE` and `fechaDesde` fold alike."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


def find_header(grids: Sequence[Grid], columns: Sequence[Wanted], *, are_sheets: bool) -> Header:
    spellings = _spellings(columns)
    required = [column.name for column in columns if column.is_required]
    candidates, faults = [], []
    for grid in grids:
        try:
            candidates += _best_row(grid, spellings, required)
        except FileRefused as fault:
            if are_sheets:
                raise
            # Quotes look misplaced when the file is cut at the wrong separator.
            faults.append(fault)
    if not candidates:
        raise faults[0] if faults else FileRefused(_("The file is empty."))
    best = max(candidates, key=lambda header: (*_rank(header, required), len(header.cells)))
    if missing := [name for name in required if name not in best.positions]:
        raise _missing(best, missing)
    if best.doubled:
        message = _("Row %(row)d has more than one heading for %(column)s. Keep one of them.")
        raise FileRefused(message % {"row": best.number, "column": ", ".join(best.doubled)})
    full = [h.grid.name for h in candidates if h.has_rows_below and h.positions.keys() >= set(required)]
    if are_sheets and len(full) > 1:
        message = _("Several sheets hold these columns: %(sheets)s. Put the rows on one, or hide the others.")
        raise FileRefused(message % {"sheets": ", ".join(full)})
    return best


def _spellings(columns: Sequence[Wanted]) -> dict[str, str]:
    """A label that two columns share, in any languages, stands for neither."""
    owners: dict[str, set[str]] = {}
    for column in columns:
        for label in column.labels:
            owners.setdefault(fold_name(label), set()).add(column.name)
    labels = {label: names.pop() for label, names in owners.items() if label and len(names) == 1}
    return labels | {fold_name(column.name): column.name for column in columns}


def _rank(header: Header, required: Sequence[str]) -> tuple[bool, bool, int]:
    is_whole = header.positions.keys() >= set(required)
    return is_whole, is_whole and header.has_rows_below, len(header.positions)


def _best_row(grid: Grid, spellings: dict[str, str], required: Sequence[str]) -> list[Header]:
    headers: list[Header] = []
    rows: Any = grid.rows()
    with closing(rows):
        filled = (row for row in rows if any(cell != "" for cell in row[1]))
        try:
            for number, cells in islice(filled, ROWS_SEARCHED):
                headers.append(_as_header(Header(grid, number, cells), spellings))
        except FileRefused:
            # A fault below the header is reported when the rows are read.
            if not any(header.positions for header in headers):
                raise
    if not headers:
        return []
    best = max(headers, key=lambda header: _rank(header, required))
    best.has_rows_below = best is not headers[-1]
    return [best]


def _as_header(header: Header, spellings: dict[str, str]) -> Header:
    for index, cell in enumerate(header.cells):
        text = str(cell)[:200]
        name, note = spellings.get(fold_name(text)), ""
        if (noted := _WITH_NOTE.fullmatch(text)) and (bare := spellings.get(fold_name(noted[1]))):
            name, note = name or bare, (noted[2] or noted[3] or "").strip()
        if name in header.positions:
            header.doubled.append(name)
        elif name:
            header.positions[name], header.notes[name] = index, note
    return header


def _missing(header: Header, names: Sequence[str]) -> FileRefused:
    found = ", ".join(excerpt(cell) for cell in header.cells[:12] if cell != "")
    message = _("Missing column: %(missing)s. The header seems to be row %(row)d, which has: %(found)s.")
    return FileRefused(message % {"missing": ", ".join(names), "row": header.number, "found": found})
