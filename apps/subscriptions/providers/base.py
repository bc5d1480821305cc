"""What the providers have in common: their answers in our terms, and one way to call them."""

import hashlib
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal, InvalidOperation
from enum import Enum, auto
from functools import cache
from typing import Any

import httpx
from django.conf import settings


class ProviderError(Exception):
    """No usable answer came. The text holds no secret, number or name, so it may be stored."""


class NotReached(ProviderError):
    """The request certainly had no effect, so it may be made again."""


class Outcome(Enum):
    PAID = auto()
    IN_PROGRESS = auto()
    # Final, and no money moved.
    REFUSED = auto()
    NOT_FOUND = auto()
    # A final answer that does not say whether money moved.
    UNCLEAR = auto()
    WRONG_PIN = auto()


@dataclass(frozen=True)
class Report:
    """What a provider says of one payment or payout."""

    outcome: Outcome
    reference: str = ""
    amount: Decimal | None = None
    currency: str = ""
    code: str = ""

    def is_for(self, amount_minor: int, currency: str) -> bool:
        return self.amount == amount_minor and self.currency == currency


@dataclass(frozen=True)
class PaymentLink:
    id: str
    url: str
    expires_at: datetime


def call(method: str, url: str, **options: Any) -> httpx.Response:
    try:
        return _client().request(
            method, url, timeout=settings.SUBSCRIPTIONS_PROVIDER_TIMEOUT_SECONDS, **options
        )
    except (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout) as error:
        raise NotReached(type(error).__name__) from None
    except httpx.HTTPError as error:
        raise ProviderError(type(error).__name__) from None


def json_of(response: httpx.Response) -> Any:
    """The body of a successful answer."""
    if not response.is_success:
        raise ProviderError(f"HTTP {response.status_code}")
    try:
        return response.json(parse_float=Decimal)
    except ValueError:
        raise ProviderError("The answer is not JSON.") from None


def error_of(response: httpx.Response) -> dict[str, Any]:
    try:
        return mapping(response.json())
    except ValueError:
        return {}


def mapping(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def records(value: Any) -> list[dict[str, Any]]:
    """A search's results. Any other shape is an error, because it must never be read as "nothing was paid"."""
    if not isinstance(value, list) or not all(isinstance(item, dict) for item in value):
        raise ProviderError("The answer is not a list.")
    return value


def text_of(value: Any) -> str:
    return "" if value is None else str(value).replace("\0", "")[:100]


def number_of(value: Any) -> Decimal | None:
    try:
        number = Decimal(text_of(value))
    except InvalidOperation:
        return None
    return number if number.is_finite() else None


def most_advanced(reports: list[Report], *, transaction_id: str = "") -> Report:
    """Of the transactions under one reference, the one that moved money, or still may.

    A failed one may be an earlier attempt, so it counts only if it is the one asked about.
    """
    for outcome in (Outcome.PAID, Outcome.IN_PROGRESS, Outcome.REFUSED):
        for report in reports:
            is_asked_about = transaction_id and report.reference == transaction_id
            if report.outcome == outcome and (outcome != Outcome.REFUSED or is_asked_about):
                return report
    return Report(Outcome.NOT_FOUND)


_tokens: dict[str, tuple[str, float]] = {}


def call_with_token(
    identity: str,
    fetch: Callable[[], httpx.Response],
    method: str,
    url: str,
    *,
    headers: dict[str, str] | None = None,
    never_repeated: Collection[str] = (),
    **options: Any,
) -> httpx.Response:
    """Call with an OAuth token, kept in this process until it nears its end or is refused."""
    name = hashlib.sha256(identity.encode()).hexdigest()
    token, good_until = _tokens.get(name, ("", 0))
    is_reused = time.monotonic() < good_until
    if not is_reused:
        token, seconds = _new_token(fetch)
        _tokens[name] = token, time.monotonic() + seconds * 0.9
    response = call(method, url, headers={**(headers or {}), "Authorization": f"Bearer {token}"}, **options)
    if response.status_code == 401 and text_of(error_of(response).get("code")) not in never_repeated:
        _tokens.pop(name, None)
        if is_reused:
            return call_with_token(identity, fetch, method, url, headers=headers, **options)
    return response


def _new_token(fetch: Callable[[], httpx.Response]) -> tuple[str, float]:
    try:
        grant = mapping(json_of(fetch()))
    except ProviderError as error:
        raise NotReached(f"No token: {error}") from None
    if not grant.get("access_token"):
        raise NotReached("The answer holds no token.")
    return str(grant["access_token"]), float(number_of(grant.get("expires_in")) or 0)


@cache
def _client() -> httpx.Client:
    # No connection is kept, so that a stale one cannot turn a call that never left into an unknown outcome.
    return httpx.Client(limits=httpx.Limits(max_keepalive_connections=0))
