"""The first pass over a file: how each column is written, and so how it will be read."""

import pickle
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import IO

from django.conf import settings
from django.utils.translation import gettext as _

from apps.backoffice.files.kinds import Column, ImportKind
from apps.backoffice.files.widgets import MomentWidget, NumberWidget, TwoWayWidget
from apps.common.tabular.cells import FileRefused
from apps.common.tabular.dates import DAY_FIRST, MONTH_FIRST, parse_date
from apps.common.tabular.numbers import COMMA, POINT, UNCLEAR, parse_number
from apps.common.tabular.reader import Record, Table, open_table

BATCH = 5000


@dataclass(frozen=True)
class Options:
    """What a person chose. An empty one is worked out from the file."""

    encoding: str = ""
    date_order: str = ""
    decimal_mark: str = ""


class Survey:
    """Reads the file once into `spool`, and leaves the kind's widgets set to read it. Raises FileRefused."""

    def __init__(self, kind: ImportKind, file: IO[bytes], options: Options, spool: IO[bytes]) -> None:
        table = open_table(file, [column.wanted for column in kind.columns], encoding=options.encoding)
        self.columns = [column for column in kind.columns if column.column_name in table.header.positions]
        self.spool, self.total = spool, 0
        self.facts = _facts(table)
        self.warnings: list[str] = []
        self._read_headings(table)
        self._read_rows(table)
        for column in self.columns:
            if isinstance(column.widget, TwoWayWidget):
                self._settle(column.column_name, column.widget, getattr(options, column.widget.option))
        if any(isinstance(column.widget, MomentWidget) for column in self.columns):
            self.facts.append((_("Times with no zone"), settings.TIME_ZONE))
        if table.header.ignored:
            message = _("These columns are not used: %(columns)s.")
            self.warnings.append(message % {"columns": ", ".join(table.header.ignored[:30])})

    def batches(self) -> Iterator[list[Record]]:
        self.spool.seek(0)
        for _start in range(0, self.total, BATCH):
            yield [Record(*fields) for fields in pickle.load(self.spool)]

    def _read_headings(self, table: Table) -> None:
        for column in self.columns:
            try:
                column.widget.read_heading(table.header.notes[column.column_name])
            except ValueError as error:
                message = _("Heading of column %(column)s: %(cause)s")
                raise FileRefused(message % {"column": column.column_name, "cause": error}) from None

    def _read_rows(self, table: Table) -> None:
        surveyed = [(c.column_name, c.widget) for c in self.columns if isinstance(c.widget, TwoWayWidget)]
        records = table.records(numeric=[name for name, w in surveyed if isinstance(w, NumberWidget)])
        while batch := list(islice(records, BATCH)):
            for name, widget in surveyed:
                for record in batch:
                    widget.survey(record.number, record.cells[name])
            pickle.dump([(record.number, record.cells, record.fault) for record in batch], self.spool)
            self.total += len(batch)

    def _settle(self, name: str, widget: TwoWayWidget, chosen: str) -> None:
        """The way most values prove wins, and the others become errors of their rows."""
        if not widget.proofs:
            return
        way = chosen or _proved(widget) or (isinstance(widget, MomentWidget) and self._order_elsewhere())
        if not way:
            raise _unclear(name, widget)
        widget.way = way
        described = {
            POINT: _("Decimal point"),
            COMMA: _("Decimal comma"),
            DAY_FIRST: _("Day first"),
            MONTH_FIRST: _("Month first"),
        }
        self.facts.append((name, described[way]))
        if isinstance(widget, MomentWidget) and _is_half_converted(widget):
            message = _(
                "Column %(column)s mixes date cells with dates left as text. A spreadsheet set to another "
                "country does that, and swaps day and month in the cells it converts. Check them."
            )
            self.warnings.append(message % {"column": name})

    def _order_elsewhere(self) -> str:
        """A file writes all its dates alike, so another column may settle this one."""
        orders = {way for column in self._date_columns() for way in column.widget.proofs} - {UNCLEAR}
        return orders.pop() if len(orders) == 1 else ""

    def _date_columns(self) -> list[Column]:
        return [column for column in self.columns if isinstance(column.widget, MomentWidget)]


def _proved(widget: TwoWayWidget) -> str:
    return next((way for way, _count in widget.proofs.most_common() if way != UNCLEAR), "")


def _is_half_converted(widget: MomentWidget) -> bool:
    return widget.swappable_cells > 0 and not widget.unswappable_cells and UNCLEAR not in widget.proofs


def _unclear(name: str, widget: TwoWayWidget) -> FileRefused:
    row, text = widget.examples[UNCLEAR]
    if number := isinstance(widget, NumberWidget) and parse_number(text):
        first, second = (f"{value:f}" for value in sorted(number.readings.values()))
        message = _(
            "Row %(row)d, column %(column)s: “%(value)s” is ambiguous. It could be %(first)s or %(second)s, "
            "and no other value settles it. Choose the decimal mark."
        )
    else:
        first, second = (f"{value:%Y-%m-%d}" for value in parse_date(text).values())
        message = _(
            "Row %(row)d, column %(column)s: “%(value)s” is ambiguous. It could be %(first)s (day first) or "
            "%(second)s (month first), and no other value settles it. Choose the date order."
        )
    details = {"row": row, "column": name, "value": text, "first": first, "second": second}
    return FileRefused(message % details, field=widget.option)


def _facts(table: Table) -> list[tuple[str, str]]:
    header = table.header
    separators = {",": _("Comma"), ";": _("Semicolon"), "\t": _("Tab")}
    facts = [(_("Format"), "XLSX"), (_("Sheet"), header.grid.name)]
    if table.encoding:
        separator = separators.get(header.grid.name, header.grid.name)
        facts = [(_("Format"), "CSV"), (_("Encoding"), table.encoding.upper()), (_("Separator"), separator)]
    headings = {name: str(header.cells[index]) for name, index in header.positions.items()}
    renamed = [f"{heading} → {name}" for name, heading in headings.items() if heading != name]
    facts.append((_("Header row"), str(header.number)))
    return [*facts, (_("Headings"), ", ".join(renamed))] if renamed else facts
