"""Writes CSV and XLSX files that the reader reads back unchanged, in flat memory."""

import re
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import chain, islice
from typing import Any

from django.utils import timezone

from apps.common.text import csv_cell

Value = str | int | Decimal | date | datetime | None
Rows = Iterable[Sequence[Value]]

MOST_SHEET_ROWS = 1_048_575
ROWS_A_CHUNK = 2000

_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def csv_chunks(headers: Sequence[str], rows: Rows) -> Iterator[bytes]:
    """UTF-8, with no byte-order mark."""
    lines = (",".join(map(_csv_value, row)) + "\r\n" for row in chain([headers], rows))
    while chunk := "".join(islice(lines, ROWS_A_CHUNK)):
        yield chunk.encode(errors="replace")


def excel_csv_chunks(headers: Sequence[str], rows: Rows) -> Iterator[bytes]:
    """Excel reads UTF-8 only after a byte-order mark."""
    yield "\ufeff".encode()
    yield from csv_chunks(headers, rows)


def xlsx_chunks(headers: Sequence[str], rows: Rows, *, text_columns: Sequence[int] = ()) -> Iterator[bytes]:
    """What is later typed into `text_columns` stays text, and so keeps its zeros."""
    # Imported late because openpyxl would slow every start.
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet("Counterfoil")
    sheet.freeze_panes = "A2"
    for index in range(len(headers)):
        column = sheet.column_dimensions[get_column_letter(index + 1)]
        column.width = 24
        if index in text_columns:
            column.number_format = "@"
    for row in chain([headers], rows):
        sheet.append([_xlsx_value(value, lambda text: WriteOnlyCell(sheet, text)) for value in row])
    with tempfile.TemporaryFile() as draft:
        workbook.save(draft)
        draft.seek(0)
        while chunk := draft.read(1 << 20):
            yield chunk


def _csv_value(value: Value) -> str:
    match value:
        case None:
            return ""
        case str():
            return csv_cell(value)
        case Decimal():
            # One more zero tells 1.234 from a thousand and more.
            return f"{value:f}0" if _LIKE_THOUSANDS.fullmatch(f"{value:f}") else f"{value:f}"
        case datetime():
            return _local(value).isoformat(" ")
    return str(value)


def _xlsx_value(value: Value, new_cell: Callable[[str], Any]) -> Any:
    if isinstance(value, datetime):
        local = _local(value)
        # A date cell has neither a zone nor microseconds.
        return local.isoformat(" ") if local.tzinfo or local.microsecond or local.year <= 1900 else local
    if not isinstance(value, str):
        return value
    text = _NOT_IN_XML.sub(" ", value)
    if not text.startswith(("=", "+", "-", "@", "#")):
        return text or None
    cell = new_cell(text)
    # The prefix keeps it text even when someone edits the cell.
    cell.data_type, cell.quotePrefix = "s", True
    return cell


def _local(moment: datetime) -> datetime:
    """Local time, with its offset only in the hour that a clock change repeats."""
    local = moment.astimezone(timezone.get_default_timezone())
    is_repeated = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
    return local if is_repeated else local.replace(tzinfo=None)
