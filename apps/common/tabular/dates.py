"""Reads dates and times as people write them."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import cache, lru_cache

from babel.dates import get_day_names, get_month_names
from django.utils.translation import gettext as _

from apps.common.tabular.cells import excerpt
from apps.common.tabular.headers import fold_name
from apps.common.tabular.numbers import UNCLEAR

DAY_FIRST, MONTH_FIRST = "dmy", "mdy"
LANGUAGES = ("en", "en_GB", "fr", "es", "ru")
# Two-digit years from this one up are in the 1900s.
PIVOT_YEAR = 70

_ISO = re.compile(r"\d{4}-\d\d-\d\d(?P<time>[T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[-+]\d\d:\d\d)?)?")
_TIME = re.compile(
    r"(?:T|[\s,]+)(?P<hour>\d{1,2})(?::|\s?h\s?)(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?)?"
    r"\s*(?P<utc>Z|UTC|GMT)?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>[0-5]\d)?)?$",
    re.IGNORECASE,
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|((?:19|2\d)\d\d)(\d\d)(\d\d)")
# `26-03-01` is left out: its year could be at either end.
_YEAR_LAST = re.compile(r"(\d\d?)[-/. ](\d\d?)(?:[-/. ](\d{4})|[/.](\d\d))(?:\s?г\.?)?")
_SERIAL = re.compile(r"\d{5}([.,]\d+)?")
_FILLERS = {"de", "del", "of", "the", "le", "er", "st", "nd", "rd", "th", "at", "a", "las", "г", "года", "в"}


@lru_cache(maxsize=4096)
def parse_date(text: str) -> dict[str, date]:
    """The value under each order that can explain it: a `datetime` if it has a time, else a `date`."""
    if len(text) > 80:
        return {}
    if iso := _ISO.fullmatch(text):
        with suppress(ValueError):
            value = (datetime if iso["time"] else date).fromisoformat(text)
            return {DAY_FIRST: value, MONTH_FIRST: value}
    clock = _TIME.search(text)
    readings = {}
    for way, (year, month, day) in _days(text[: clock.start()] if clock else text).items():
        with suppress(ValueError):
            value = date(year, month, day)
            readings[way] = datetime.combine(value, _time(clock)) if clock else value
    return readings


def way_of(text: str) -> str:
    """The order that a date proves, UNCLEAR for `01/03/2026`, or nothing if the order does not matter."""
    readings = parse_date(text)
    if len(readings) == 1:
        return next(iter(readings))
    return UNCLEAR if readings and readings[DAY_FIRST] != readings[MONTH_FIRST] else ""


def read_date(text: str, *, order: str) -> date:
    """Raises ValueError."""
    readings = parse_date(text)
    if order in readings:
        return readings[order]
    if readings and order == DAY_FIRST:
        message = _("This column is read with the day first, which “%(value)s” does not fit.")
    elif readings:
        message = _("This column is read with the month first, which “%(value)s” does not fit.")
    elif _SERIAL.fullmatch(text):
        message = _("“%(value)s” looks like a spreadsheet's serial number. Format the column as dates.")
    else:
        message = _("“%(value)s” is not a date. Write it like 2026-03-21 or 2026-03-21 09:30.")
    raise ValueError(message % {"value": excerpt(text)})


def _days(text: str) -> dict[str, tuple[int, int, int]]:
    if match := _YEAR_LAST.fullmatch(text):
        first, second, year = int(match[1]), int(match[2]), _year(match[3] or match[4])
        return {DAY_FIRST: (year, second, first), MONTH_FIRST: (year, first, second)}
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = (int(part) for part in match.groups() if part)
        return dict.fromkeys([DAY_FIRST, MONTH_FIRST], (year, month, day))
    named = _with_month_name(text)
    return dict.fromkeys([DAY_FIRST, MONTH_FIRST], named) if named else {}


def _with_month_name(text: str) -> tuple[int, int, int] | None:
    numbers = re.findall(r"\d+", text)
    words = [word for word in map(fold_name, re.findall(r"[^\W\d]+", text)) if word not in _FILLERS]
    if len(words) == 2 and words[0] in _weekdays():
        del words[0]
    if len(numbers) != 2 or len(words) != 1 or words[0] not in _months():
        return None
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return (_year(year), _months()[words[0]], int(day)) if len(year) in (2, 4) and len(day) <= 2 else None


def _year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) == 4 else year + (1900 if year >= PIVOT_YEAR else 2000)


def _time(clock: re.Match[str]) -> time:
    hour = int(clock["hour"])
    if clock["half"]:
        if not 1 <= hour <= 12:
            raise ValueError
        hour = hour % 12 + (12 if clock["half"] in "pP" else 0)
    zone = UTC if clock["utc"] else None
    if clock["sign"]:
        offset = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
        zone = timezone(-offset if clock["sign"] == "-" else offset)
    microsecond = int((clock["fraction"] or "")[:6].ljust(6, "0"))
    return time(hour, int(clock["minute"]), int(clock["second"] or 0), microsecond, zone)


@cache
def _months() -> dict[str, int]:
    names = {
        fold_name(name): number
        for language in LANGUAGES
        for width in ("wide", "abbreviated")
        for context in ("format", "stand-alone")
        for number, name in get_month_names(width, context, language).items()
    }
    # Excel's own short forms, where they differ.
    return names | {"fev": 2, "aou": 8, "setiembre": 9, "фев": 2, "сен": 9, "ноя": 11}


@cache
def _weekdays() -> set[str]:
    return {
        fold_name(name)
        for language in LANGUAGES
        for width in ("wide", "abbreviated")
        for name in get_day_names(width, locale=language).values()
    }
