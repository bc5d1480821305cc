"""Reads text, and refuses what a spreadsheet or a wrong encoding has already damaged."""

import re
import unicodedata
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from apps.common.tabular.cells import Cell, excerpt

_SCIENTIFIC = re.compile(r"[-+]?\d([.,]\d+)?[eEеЕ]\+\d\d+")
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff]")
_LINE_BREAK = re.compile("[\r\n\t]")
# A lost letter, a lost word, and UTF-8 that was once read as Windows-1252 or Windows-1251.
_GARBLED = re.compile(
    "\ufffd|^[? ]*\\?{3}[? ]*$|Ã[©¨ª§¡³±º¢®¯´¼‰]|â€|([ÐÑ][^\x00-\x7f]){3}|([РС][°-ї][РС].){2}"
)
_INVISIBLE = "\u200b\u200e\u200f\u202a\u202c\u202d\u2060\ufeff \xa0"


def read_text(cell: Cell, *, is_identifier: bool, is_multiline: bool) -> str:
    """Raises ValueError."""
    text = cell if isinstance(cell, str) else _typed_as_text(cell, is_identifier=is_identifier)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).strip(_INVISIBLE)
    if is_identifier and _SCIENTIFIC.fullmatch(text):
        raise _digits_lost(text)
    if _GARBLED.search(text):
        message = _("“%(value)s” has garbled letters: the file was once saved in the wrong encoding.")
    elif _CONTROL.search(text):
        message = _("“%(value)s” contains an invisible control character.")
    elif not is_multiline and _LINE_BREAK.search(text):
        message = _("“%(value)s” contains a line break or a tab.")
    else:
        return text.replace("\r\n", "\n")
    raise ValueError(message % {"value": excerpt(text)})


def _typed_as_text(cell: Cell, *, is_identifier: bool) -> str:
    if isinstance(cell, int | Decimal) and Decimal(cell).is_finite():
        if is_identifier and abs(Decimal(cell)) >= 10**15:
            raise _digits_lost(f"{Decimal(cell):.2E}")
        if cell == int(cell):
            return str(int(cell))
    if is_identifier:
        message = (
            _("The spreadsheet turned this into the date %(value)s. Format the column as text and retype it.")
            if isinstance(cell, date)
            else _(
                "The spreadsheet turned this into the number %(value)s. Format the column as text and retype it."
            )
        )
        raise ValueError(message % {"value": cell})
    return str(cell)


def _digits_lost(shown: str) -> ValueError:
    message = _(
        "The spreadsheet turned this into %(value)s (scientific notation) and lost its last digits. "
        "Format the column as text and enter it again."
    )
    return ValueError(message % {"value": shown})
