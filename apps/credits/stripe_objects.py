"""Reads the few fields of Stripe's objects that credits depend on, and drops the rest."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from apps.common.money import MAX_MINOR_UNITS
from apps.common.text import is_storable

_QUANTITY = re.compile(r"[0-9]{1,9}")
_LARGEST_COUNT = 999_999


@dataclass(frozen=True)
class Session:
    id: str
    mode: str
    status: str
    payment_status: str
    advertiser: str
    amount_minor: int
    currency: str
    payment_intent: str
    is_live: bool

    @classmethod
    def read(cls, session: Mapping[str, Any]) -> "Session":
        named = _mapping(session.get("metadata")).get("advertiserId") or session.get("client_reference_id")
        return cls(
            id=_text(session.get("id")),
            mode=_text(session.get("mode")),
            status=_text(session.get("status")),
            payment_status=_text(session.get("payment_status")),
            advertiser=_text(named),
            amount_minor=_whole(session.get("amount_total")),
            currency=_text(session.get("currency"), longest=3).upper() or "EUR",
            payment_intent=_id_of(session.get("payment_intent")),
            is_live=session.get("livemode") is True,
        )

    @property
    def is_paid(self) -> bool:
        # A free session needs no payment from the start, but is not an order until it is completed.
        return self.payment_status == "paid" or (
            self.payment_status == "no_payment_required" and self.status not in ("open", "expired")
        )


@dataclass(frozen=True)
class MoneyBack:
    """A refund, a dispute, or a charge with its running total of refunds."""

    id: str
    payment_intent: str
    amount_minor: int
    status: str

    @classmethod
    def read(cls, source: Mapping[str, Any], *, amount: str = "amount") -> "MoneyBack":
        return cls(
            id=_text(source.get("id")),
            payment_intent=_id_of(source.get("payment_intent")),
            amount_minor=_whole(source.get(amount)),
            status=_text(source.get("status"), longest=50),
        )


@dataclass(frozen=True)
class Price:
    id: str
    name: str
    is_active: bool
    is_recurring: bool
    currency: str
    # None unless one unit has a fixed amount.
    amount_minor: int | None
    has_quantity: bool
    # None unless the quantity is usable.
    credits: int | None

    @classmethod
    def read(cls, price: Mapping[str, Any]) -> "Price":
        product, quantity = _mapping(price.get("product")), _mapping(price.get("metadata")).get("quantity")
        is_fixed = price.get("unit_amount") is not None and not price.get("transform_quantity")
        return cls(
            id=_text(price.get("id")),
            name=_text(price.get("nickname")) or _text(product.get("name")) or _text(price.get("id")),
            is_active=price.get("active") is not False and product.get("active") is not False,
            is_recurring=price.get("type") == "recurring",
            currency=_text(price.get("currency")).upper(),
            amount_minor=_whole(price["unit_amount"]) if is_fixed else None,
            has_quantity=quantity is not None,
            credits=(int(_text(quantity)) or None) if _QUANTITY.fullmatch(_text(quantity)) else None,
        )


@dataclass(frozen=True)
class Line:
    name: str
    price: Price
    count: int

    @classmethod
    def read(cls, item: Mapping[str, Any]) -> "Line":
        price = Price.read(_mapping(item.get("price")))
        count = _whole(item.get("quantity"), largest=_LARGEST_COUNT)
        return cls(_text(item.get("description")) or price.name, price, count)


def _mapping(value: Any) -> Mapping[str, Any]:
    return value if isinstance(value, Mapping) else {}


def _text(value: Any, *, longest: int = 255) -> str:
    """Empty if it cannot be stored whole: half an advertiser's id would name someone else."""
    return value.strip() if isinstance(value, str) and len(value) <= longest and is_storable(value) else ""


def _id_of(value: Any) -> str:
    return _text(value.get("id") if isinstance(value, Mapping) else value)


def _whole(value: Any, *, largest: int = MAX_MINOR_UNITS) -> int:
    return value if type(value) is int and 0 <= value <= largest else 0
