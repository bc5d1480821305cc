"""Reads numbers as people write them."""

import re
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from django.utils.translation import gettext as _

from apps.common.tabular.cells import excerpt

POINT, COMMA, UNCLEAR = "point", "comma", "unclear"

_PLAIN = str.maketrans(
    {"\xa0": " ", "\u202f": " ", "\u2009": " ", "'": " ", "’": " ", "−": "-", "–": "-"}
    | {chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}
)
_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?(?P<before>[^\d.,+-]*?) ?(?P<late_sign>[-+]?)"
    r"(?P<digits>[.,]?[0-9](?:[0-9., ]*[0-9])?)(?P<exponent>[eE][-+]?[0-9]{1,2})? ?(?P<after>[^\d.,+-]\D*)?"
)
_SHAPES = {
    POINT: re.compile(r"([0-9]*|[1-9][0-9]{0,2}(?P<gap>[, ])[0-9]{3}((?P=gap)[0-9]{3})*)(\.[0-9]+)?"),
    COMMA: re.compile(r"([0-9]*|[1-9][0-9]{0,2}(?P<gap>[. ])[0-9]{3}((?P=gap)[0-9]{3})*)(,[0-9]+)?"),
}


class Number(NamedTuple):
    unit: str
    # Its value under each decimal mark that can explain it.
    readings: dict[str, Decimal]

    @property
    def way(self) -> str:
        """The decimal mark that it proves, UNCLEAR for `1,234`, or nothing if the mark does not matter."""
        if len(self.readings) == 1:
            return next(iter(self.readings))
        return UNCLEAR if self.readings[POINT] != self.readings[COMMA] else ""


@lru_cache(maxsize=4096)
def parse_number(text: str) -> Number | None:
    match = _NUMBER.fullmatch(text.translate(_PLAIN)) if len(text) <= 60 else None
    if not match or (match["sign"] and match["late_sign"]) or (match["before"] and match["after"]):
        return None
    digits, exponent = match["digits"], match["exponent"] or ""
    readings = {}
    for way, shape in _SHAPES.items():
        mark, gap = ".," if way == POINT else ",."
        # `1.234E+3` has no thousands separator.
        if shape.fullmatch(digits) and not (exponent and gap in digits):
            plain = digits.replace(gap, "").replace(" ", "").replace(mark, ".")
            readings[way] = Decimal(f"{match['sign'] or match['late_sign']}{plain}{exponent}")
    return Number((match["before"] or match["after"] or "").strip(), readings) if readings else None


def read_number(text: str, *, decimal_mark: str) -> tuple[Decimal, str]:
    """The value and the unit written beside it. Raises ValueError."""
    number = parse_number(text)
    if number is None:
        raise ValueError(_("“%(value)s” is not a number.") % {"value": excerpt(text)})
    if decimal_mark not in number.readings:
        message = (
            _("This column is read with a decimal point, which “%(value)s” does not fit.")
            if decimal_mark == POINT
            else _("This column is read with a decimal comma, which “%(value)s” does not fit.")
        )
        raise ValueError(message % {"value": text})
    return number.readings[decimal_mark], number.unit
