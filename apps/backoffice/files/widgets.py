"""django-import-export widgets over the shared reader. None of them consults the active language."""

from collections import Counter
from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime, tzinfo
from decimal import Decimal
from functools import cached_property
from typing import Any

from babel.numbers import get_currency_name, get_currency_symbol
from django.conf import settings
from django.utils import timezone, translation
from django.utils.formats import date_format
from django.utils.translation import gettext as _
from django_stubs_ext import StrOrPromise
from import_export.widgets import Widget

from apps.common.errors import InvalidInput
from apps.common.money import Money
from apps.common.periods import FIRST_DAY, LAST_DAY, day_end, day_start
from apps.common.tabular import dates
from apps.common.tabular.cells import Cell, excerpt
from apps.common.tabular.headers import fold_name
from apps.common.tabular.numbers import POINT, parse_number, read_number
from apps.common.tabular.texts import read_text
from apps.common.tabular.writer import Value

_SPOKEN_UNITS = {"XOF": ["CFA", "FCFA", "F", "francs"], "XAF": ["CFA", "F", "francs"], "RUB": ["руб", "р"]}


def in_every_language(labels: Iterable[StrOrPromise]) -> set[str]:
    labels, spellings = list(labels), set()
    for language in [None, *dict(settings.LANGUAGES)]:
        with translation.override(language):
            spellings |= {str(label) for label in labels}
    return spellings


def shown(value: Any) -> str:
    """A value as a preview shows it. The month is named, so that a swap with the day would be seen."""
    match value:
        case None:
            return ""
        case datetime():
            local = timezone.localtime(value)
            return date_format(local, "j M Y, H:i:s" if local.second else "j M Y, H:i")
        case Decimal():
            return f"{(value * 100).normalize():f} %"
    return excerpt(value)


class CellWidget(Widget):
    """`clean` gets a cell that is not empty, and raises ValueError with the cause."""

    # What an empty cell reads as.
    empty: Any = None

    def read_heading(self, note: str) -> None:
        """Take in what the heading adds to the column's name, as in `Price (EUR)`."""

    def render(self, value: Any, obj: Any = None, **kwargs: Any) -> Value:
        return value


class TextWidget(CellWidget):
    empty = ""

    def __init__(
        self, max_length: int = 255, *, is_identifier: bool = False, is_multiline: bool = False
    ) -> None:
        self.max_length, self.is_identifier, self.is_multiline = max_length, is_identifier, is_multiline

    def clean(self, value: Cell, row: Any = None, **kwargs: Any) -> str:
        text = read_text(value, is_identifier=self.is_identifier, is_multiline=self.is_multiline)
        if len(text) > self.max_length:
            raise ValueError(_("This is longer than %(limit)d characters.") % {"limit": self.max_length})
        return text

    def render(self, value: Any, obj: Any = None, **kwargs: Any) -> str:
        return "" if value is None else str(value)


class IdWidget(TextWidget):
    """An id, ticket or phone: it keeps its zeros, and is refused if a spreadsheet has rounded it."""

    def __init__(self, max_length: int = 255) -> None:
        super().__init__(max_length, is_identifier=True)


class ChoiceWidget(TextWidget):
    """A stored value, or its label in any staff language."""

    def __init__(self, choices: Iterable[tuple[str, StrOrPromise]]) -> None:
        super().__init__()
        self.choices = dict(choices)

    @cached_property
    def spellings(self) -> dict[str, str]:
        labels = {
            fold_name(text): value
            for value, label in self.choices.items()
            for text in in_every_language([label])
        }
        return labels | {fold_name(value): value for value in self.choices}

    def clean(self, value: Cell, row: Any = None, **kwargs: Any) -> str:
        if choice := self.spellings.get(fold_name(super().clean(value))):
            return choice
        message = _("“%(value)s” is not one of: %(choices)s.")
        raise ValueError(message % {"value": excerpt(value), "choices": ", ".join(self.choices)})


class TwoWayWidget(CellWidget):
    """A column that can be written two ways. It is surveyed whole before any cell is read."""

    # The reading option that decides when the values do not.
    option: str
    way: str

    def __init__(self) -> None:
        self.proofs: Counter[str] = Counter()
        self.examples: dict[str, tuple[int, str]] = {}

    def way_of(self, text: str) -> str:
        raise NotImplementedError

    def survey(self, number: int, cell: Cell) -> None:
        if isinstance(cell, str) and cell and (way := self.way_of(cell)):
            self.proofs[way] += 1
            self.examples.setdefault(way, (number, cell))


class NumberWidget(TwoWayWidget):
    option, way = "decimal_mark", POINT

    def way_of(self, text: str) -> str:
        number = parse_number(text)
        return number.way if number else ""

    def accepts(self, unit: str) -> bool:
        return False

    def read_heading(self, note: str) -> None:
        if note and not self.accepts(note):
            raise ValueError(self.wrong_unit(note))

    def wrong_unit(self, unit: str) -> str:
        return _("A plain number is expected, without “%(unit)s”.") % {"unit": excerpt(unit)}

    def read(self, value: Cell) -> tuple[Decimal, str]:
        if isinstance(value, int | Decimal) and Decimal(value).is_finite():
            return Decimal(value), ""
        if isinstance(value, date):
            message = _("The spreadsheet turned this number into the date %(value)s. Enter it again.")
            raise ValueError(message % {"value": value})
        number, unit = read_number(str(value), decimal_mark=self.way)
        if unit and not self.accepts(unit):
            raise ValueError(self.wrong_unit(unit))
        return number, unit


class WholeWidget(NumberWidget):
    def __init__(
        self, minimum: int = 0, maximum: int = 10**15 - 1, units: Iterable[StrOrPromise] = ()
    ) -> None:
        super().__init__()
        self.minimum, self.maximum, self.units = minimum, maximum, list(units)

    @cached_property
    def spellings(self) -> set[str]:
        return set(map(fold_name, in_every_language(self.units)))

    def accepts(self, unit: str) -> bool:
        return fold_name(unit) in self.spellings

    def clean(self, value: Cell, row: Any = None, **kwargs: Any) -> int:
        number = self.read(value)[0]
        if not self.minimum <= number <= self.maximum or number != int(number):
            message = _("“%(value)s” is not a whole number from %(minimum)d to %(maximum)d.")
            raise ValueError(message % {"value": value, "minimum": self.minimum, "maximum": self.maximum})
        return int(number)


class FractionWidget(NumberWidget):
    """`15 %`, `0.15`, or `15` under a heading that ends in `%`."""

    is_percent_column = False

    def accepts(self, unit: str) -> bool:
        return unit == "%"

    def read_heading(self, note: str) -> None:
        super().read_heading(note)
        self.is_percent_column = bool(note)

    def clean(self, value: Cell, row: Any = None, **kwargs: Any) -> Decimal:
        number, unit = self.read(value)
        if not unit and self.is_percent_column and 0 < number < 1:
            message = _(
                "Under a heading with %%, “%(value)s” could be a fraction or a percentage. Add the %% sign."
            )
            raise ValueError(message % {"value": value})
        return (number / 100 if unit or self.is_percent_column else number).normalize()

    def render(self, value: Decimal | None, obj: Any = None, **kwargs: Any) -> Value:
        return value and value.normalize()


class MoneyWidget(NumberWidget):
    """Reads Money that is not negative. A sign or name of another currency is refused."""

    def __init__(self, currency: Callable[[], str] = str) -> None:
        super().__init__()
        self.currency = currency

    @cached_property
    def spellings(self) -> set[str]:
        code = self.currency()
        names = [code, *_SPOKEN_UNITS.get(code, [])]
        for language in dates.LANGUAGES:
            names += [get_currency_symbol(code, language)]
            names += [get_currency_name(code, count, language) for count in (1, 2)]
        return {fold_name(name) if name[0].isalpha() and "$" not in name else name for name in names}

    def accepts(self, unit: str) -> bool:
        return unit in self.spellings or (
            unit[0].isalpha() and "$" not in unit and fold_name(unit) in self.spellings
        )

    def wrong_unit(self, unit: str) -> str:
        message = _("Amounts must be in %(currency)s, not “%(unit)s”.")
        return message % {"currency": self.currency(), "unit": excerpt(unit)}

    def clean(self, value: Cell, row: Any = None, **kwargs: Any) -> Money:
        amount = self.read(value)[0]
        if amount < 0:
            raise ValueError(_("“%(value)s” is below zero.") % {"value": value})
        try:
            return Money.exact(amount, self.currency())
        except InvalidInput as error:
            raise ValueError(f"“{value}”: {error}") from None

    def render(self, value: Money | None, obj: Any = None, **kwargs: Any) -> Value:
        return None if value is None else value.amount


class MomentWidget(TwoWayWidget):
    """An instant. With no zone it is local; a bare date is that day's start, or its end if `is_end`."""

    option, way = "date_order", dates.DAY_FIRST

    def __init__(self, *, is_end: bool = False) -> None:
        super().__init__()
        self.is_end = is_end
        self.zone: tzinfo | None = None
        self.swappable_cells = self.unswappable_cells = 0

    def way_of(self, text: str) -> str:
        return dates.way_of(text)

    def survey(self, number: int, cell: Cell) -> None:
        super().survey(number, cell)
        if isinstance(cell, date):
            self.swappable_cells += cell.day <= 12 and cell.day != cell.month
            self.unswappable_cells += cell.day > 12

    def read_heading(self, note: str) -> None:
        self.zone = UTC if note.upper() in ("UTC", "GMT") else None

    def clean(self, value: Cell, row: Any = None, **kwargs: Any) -> datetime:
        read = value if isinstance(value, date) else dates.read_date(str(value), order=self.way)
        if not FIRST_DAY.year <= read.year <= LAST_DAY.year:
            raise ValueError(_("The year must be between 1900 and 2999."))
        if not isinstance(read, datetime):
            return day_end(read) if self.is_end else day_start(read)
        if read.tzinfo:
            return read.astimezone(UTC)
        zone = self.zone or timezone.get_default_timezone()
        moment = read.replace(tzinfo=zone).astimezone(UTC)
        if moment.astimezone(zone).hour != read.hour:
            message = _("“%(value)s” does not exist in %(zone)s, where the clocks skip that hour.")
            raise ValueError(message % {"value": value, "zone": zone})
        return moment


class SecondWidget(CellWidget):
    """An instant in a report, which needs no fraction of a second."""

    def render(self, value: datetime | None, obj: Any = None, **kwargs: Any) -> Value:
        return value and value.replace(microsecond=0)
