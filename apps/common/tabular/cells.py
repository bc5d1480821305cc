"""What the readers of both formats yield and raise."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from django.utils.translation import gettext as _

from apps.common.errors import InvalidInput


class FileRefused(InvalidInput):
    """The file cannot be read at all. `field` names the option that would settle it, if one would."""

    code = "file_refused"


@dataclass(frozen=True)
class Unusable:
    """A workbook cell that holds no value, such as a formula that was never calculated."""

    shown: str

    def __str__(self) -> str:
        return self.shown


# An empty cell is "". A `date` is a day shown with no time.
Cell = str | int | Decimal | date | datetime | Unusable
# The number that a spreadsheet shows beside the row, and its cells.
Row = tuple[int, list[Cell]]


@dataclass(frozen=True)
class Grid:
    """One way to see a file as rows: a sheet of a workbook, or a text file cut at one separator."""

    name: str
    rows: Callable[[], Iterator[Row]]


# As Excel shows errors in English, French, Spanish and Russian, and a column too narrow to show.
_ERROR = re.compile(r"#(N/[AD]|Н/Д|[¡¿]?[^\W\d]+(/0)?[!?]|#{3,})")


def refuse_errors(cell: Cell) -> None:
    if isinstance(cell, Unusable) or (isinstance(cell, str) and cell[:1] == "#" and _ERROR.fullmatch(cell)):
        message = _("The cell holds “%(value)s”, a spreadsheet error or a formula with no saved result.")
        raise ValueError(message % {"value": cell})


def excerpt(cell: object) -> str:
    """A cell as a message may quote it."""
    text = "".join(character if character.isprintable() else " " for character in str(cell)[:61])
    return text if len(text) <= 60 else f"{text[:59]}…"
