"""Exact amounts. They are stored as whole minor units, because SQLite keeps decimals as floats."""

from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal
from functools import cache

from babel.numbers import format_currency, get_currency_precision, is_currency
from django.utils.translation import get_language, to_locale
from django.utils.translation import gettext as _

from apps.common.errors import InvalidInput

# Fifteen digits survive a client that reads JSON numbers as doubles.
MAX_MINOR_UNITS = 10**15 - 1
# Babel's look-up costs more than the arithmetic around it.
_places = cache(get_currency_precision)


def currency_code(text: str, *, field: str = "currency") -> str:
    code = text.strip().upper()
    if not is_currency(code):
        raise InvalidInput(_("Use an ISO 4217 currency code, such as EUR or XOF."), field=field)
    return code


@dataclass(frozen=True)
class Money:
    minor: int
    currency: str

    @classmethod
    def exact(cls, amount: Decimal, currency: str, *, field: str = "amount") -> "Money":
        """Raise InvalidInput for an amount that the currency cannot hold without rounding."""
        places = _places(currency)
        if not amount.is_finite() or amount.copy_abs() > Decimal(MAX_MINOR_UNITS).scaleb(-places):
            raise InvalidInput(_("This amount is out of range."), field=field)
        if amount != amount.quantize(Decimal(1).scaleb(-places)):
            message = _("%(currency)s amounts have %(places)d decimal places at most.")
            raise InvalidInput(message % {"currency": currency, "places": places}, field=field)
        return cls(int(amount.scaleb(places)), currency)

    @property
    def amount(self) -> Decimal:
        return Decimal(self.minor).scaleb(-_places(self.currency))

    @property
    def plain(self) -> str:
        """As programs read it: `9.00`, `2000`."""
        return f"{self.amount:f}"

    def times(self, factor: Decimal) -> "Money":
        """Multiply, rounding half up."""
        return Money(int((self.minor * factor).to_integral_value(ROUND_HALF_UP)), self.currency)

    def __str__(self) -> str:
        """As staff read it, in their language and always with the currency."""
        locale = to_locale(get_language() or "en")
        return format_currency(self.amount, self.currency, "#,##0.00\u00a0¤¤", locale=locale)
