"""Reads the rows of an XLSX file.

openpyxl's read-only worksheets trust the size that a sheet declares, which drops rows, and keep
something for every row read. Its parser, used here directly, does neither.
"""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time
from decimal import Decimal
from functools import cache, partial
from typing import IO, Any

from django.utils.translation import gettext as _
from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS, BUILTIN_FORMATS_MAX_SIZE, is_datetime
from openpyxl.styles.stylesheet import apply_stylesheet
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from apps.common.tabular.cells import Cell, FileRefused, Grid, Row, Unusable

MEGABYTE = 1 << 20
MOST_UNPACKED_BYTES = 400 * MEGABYTE
# Sheets are read as a stream; every other part is held in memory.
MOST_SHARED_TEXT_BYTES = 100 * MEGABYTE
MOST_OTHER_PART_BYTES = 20 * MEGABYTE
# Real sheets shrink 10 to 30 times.
MOST_COMPRESSION = 100

_ZERO_PADDED = re.compile("0{2,}")


def sheet_grids(file: IO[bytes]) -> list[Grid]:
    """The visible sheets."""
    with _damage_refused():
        _check_size(zipfile.ZipFile(file))
        book = ExcelReader(file, read_only=True, data_only=True, keep_links=False)
        book.read_manifest()
        book.read_strings()
        book.read_workbook()
        with warnings.catch_warnings(action="ignore"):
            apply_stylesheet(book.archive, book.wb)
        return [
            Grid(sheet.name, partial(_rows, book, link.target))
            for sheet, link in book.parser.find_sheets()
            if sheet.state == "visible" and link.Type.endswith("/worksheet")
        ]


@contextmanager
def _damage_refused() -> Iterator[None]:
    try:
        yield
    except FileRefused:
        raise
    except Exception as error:
        # A damaged archive or sheet fails with whatever its parser happens to meet.
        message = _("This workbook is damaged, or is not an XLSX file. Save it again as XLSX or CSV.")
        raise FileRefused(message) from error


def _check_size(archive: zipfile.ZipFile) -> None:
    """The declared sizes can be trusted, because zipfile never reads past them."""
    parts = archive.infolist()
    if sum(part.file_size for part in parts) > MOST_UNPACKED_BYTES or any(map(_is_too_large, parts)):
        raise FileRefused(_("This workbook is too large once unpacked. Save it as CSV, or split it."))


def _is_too_large(part: zipfile.ZipInfo) -> bool:
    name = part.filename.lower()
    if part.file_size > max(10 * MEGABYTE, MOST_COMPRESSION * part.compress_size):
        return True
    if "/worksheets/" in name or name.endswith("calcchain.xml"):
        return False
    return part.file_size > (MOST_SHARED_TEXT_BYTES if "sharedstrings" in name else MOST_OTHER_PART_BYTES)


class _Parser(WorkSheetParser):
    def parse_cell(self, element: Any) -> dict[str, Any]:
        cell = super().parse_cell(element)
        # A formula whose saved result is empty text has the type "str".
        if cell["value"] is None and cell["data_type"] != "str":
            formula = element.find(FORMULA_TAG)
            if formula is not None:
                cell.update(value=f"={formula.text or ''}", data_type="e")
        return cell

    def parse_extensions(self, element: Any) -> None:
        """They hold no values, and openpyxl warns of each."""


def _rows(book: ExcelReader, path: str) -> Iterator[Row]:
    workbook = book.wb

    @cache
    def number_format(style_id: int) -> str:
        index = workbook._cell_styles[style_id].numFmtId
        if index < BUILTIN_FORMATS_MAX_SIZE:
            return BUILTIN_FORMATS.get(index, "General")
        return workbook._number_formats[index - BUILTIN_FORMATS_MAX_SIZE]

    with _damage_refused(), book.archive.open(path) as source:
        parser = _Parser(
            source,
            book.shared_strings,
            data_only=True,
            epoch=workbook.epoch,
            date_formats=workbook._date_formats,
            timedelta_formats=workbook._timedelta_formats,
        )
        for number, parsed in parser.parse():
            parser.row_dimensions.clear()
            filled = [cell for cell in parsed if cell["value"] is not None]
            cells: list[Cell] = [""] * max((cell["column"] for cell in filled), default=0)
            for cell in filled:
                cells[cell["column"] - 1] = _cell(cell, number_format(cell["style_id"] or 0))
            yield number, cells


def _cell(parsed: dict[str, Any], number_format: str) -> Cell:
    value = parsed["value"]
    if parsed["data_type"] == "e":
        return Unusable(str(value))
    match value:
        case str():
            return value.replace("_x000D_", "\r").strip()
        case bool():
            return str(value).upper()
        case int() | float():
            # Spreadsheets keep 15 digits; the rest is the noise of binary fractions.
            number = Decimal(value) if isinstance(value, int) else Decimal(f"{value:.15g}")
            if _ZERO_PADDED.fullmatch(number_format) and 0 <= value < 10**15 and value == int(value):
                return str(int(value)).zfill(len(number_format))
            return value if isinstance(value, int) else number
        case datetime() if value.time() == time.min and is_datetime(number_format.lower()) == "date":
            return value.date()
    return value if hasattr(value, "year") else str(value)
