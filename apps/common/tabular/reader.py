"""Opens a CSV or XLSX file as rows of named cells, in flat memory."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import IO

from django.utils.translation import gettext as _

from apps.common.tabular.cells import Cell, FileRefused
from apps.common.tabular.delimited import text_grids
from apps.common.tabular.encodings import encoding_of
from apps.common.tabular.headers import Header, Wanted, find_header

_ZIP = b"PK"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_NOT_TABLES = (b"%PDF", b"\x89PNG", b"\xff\xd8\xff", b"\x1f\x8b", b"<?xml", b"<html", b"<!DOCTYPE")


@dataclass(frozen=True)
class Record:
    number: int
    cells: dict[str, Cell]
    # Why its cells cannot be matched to the columns, if they cannot.
    fault: str = ""


@dataclass(frozen=True)
class Table:
    header: Header
    # Empty for a workbook.
    encoding: str

    def records(self, *, numeric: Collection[str] = ()) -> Iterator[Record]:
        """Each row below the header that holds anything. `numeric` names the columns of numbers."""
        header, width = self.header, len(self.header.cells)
        positions = list(header.positions.items())
        for number, cells in header.grid.rows():
            if number <= header.number or cells.count("") == len(cells) or cells == header.cells:
                continue
            fault = self._overflow(cells, numeric) if self.encoding and len(cells) > width else ""
            cells += [""] * (width - len(cells))
            yield Record(number, {name: cells[index] for name, index in positions}, fault)

    def _overflow(self, cells: list[Cell], numeric: Collection[str]) -> str:
        """A separator at the end of a row is harmless, unless it is there because `19,99` was cut in two."""
        header = self.header
        starts = [header.positions[name] for name in numeric if name in header.positions]
        is_cut = header.grid.name == "," and any(
            str(cells[start])[-1:].isdecimal() and str(cells[start + 1]).split(" ")[0].isdecimal()
            for start in starts
            if start + 1 not in starts
        )
        if not is_cut and not any(cells[len(header.cells) :]):
            return ""
        message = _(
            "This row has %(found)d cells, but the header has %(expected)d. "
            "Put quotation marks around a value that contains the separator."
        )
        return message % {"found": len(cells), "expected": len(header.cells)}


def open_table(file: IO[bytes], columns: Sequence[Wanted], *, encoding: str = "") -> Table:
    """The format is told by the content, never by the name. Raises FileRefused."""
    file.seek(0)
    head = file.read(16)
    if head.startswith(_ZIP) and head[2:4] in (b"\x03\x04", b"\x05\x06"):
        # Imported late because openpyxl would slow every start.
        from apps.common.tabular.workbooks import sheet_grids

        return Table(find_header(sheet_grids(file), columns, are_sheets=True), "")
    if head.startswith(_OLD_OFFICE):
        message = _("This is an old XLS workbook, or one with a password. Save it as XLSX, with no password.")
        raise FileRefused(message)
    if head.startswith(_NOT_TABLES):
        raise FileRefused(_("This is not a CSV or XLSX file."))
    encoding = encoding_of(file, chosen=encoding)
    return Table(find_header(text_grids(file, encoding), columns, are_sheets=False), encoding)
