"""Wave's Checkout and Payout APIs."""

import hashlib
import hmac
import json
import time
from datetime import datetime, timedelta
from typing import Any
from urllib.parse import quote

import httpx
from django.conf import settings

from apps.common.errors import InvalidInput
from apps.common.periods import parse_moment
from apps.subscriptions.providers.base import (
    Outcome,
    PaymentLink,
    ProviderError,
    Report,
    call,
    error_of,
    json_of,
    mapping,
    most_advanced,
    number_of,
    records,
    text_of,
)

SIGNATURE_TOLERANCE_SECONDS = 300
_SHORTEST_SESSION = timedelta(minutes=30)
_PAYOUT_OUTCOMES = {"succeeded": Outcome.PAID, "failed": Outcome.REFUSED, "reversed": Outcome.REFUSED}
_FINAL_ERRORS = {
    "country-mismatch",
    "currency-mismatch",
    "insufficient-funds",
    "recipient-account-blocked",
    "recipient-account-inactive",
    "recipient-limit-exceeded",
    "recipient-minor",
    "request-not-json",
    "request-parsing-error",
    "request-validation-error",
}


def can_collect() -> bool:
    return bool(settings.WAVE_API_KEY)


can_pay_out = can_collect


def link_create(*, reference: str, amount: int, currency: str, return_url: str, now: datetime) -> PaymentLink:
    body = {
        "amount": str(amount),
        "currency": currency,
        "client_reference": reference,
        "success_url": return_url,
        "error_url": return_url,
    }
    session = mapping(json_of(_call("POST", "/v1/checkout/sessions", body=body)))
    if not session.get("id") or not session.get("wave_launch_url"):
        raise ProviderError("The answer holds no payment link.")
    try:
        expires_at = parse_moment(text_of(session.get("when_expires")))
    except InvalidInput:
        expires_at = now + _SHORTEST_SESSION
    return PaymentLink(text_of(session["id"]), str(session["wave_launch_url"]), expires_at)


def payment_find(*, reference: str, link_id: str) -> Report:
    session = mapping(json_of(_call("GET", f"/v1/checkout/sessions/{quote(link_id, safe='')}")))
    if session.get("payment_status") == "succeeded":
        transaction = text_of(session.get("transaction_id") or link_id)
        return Report(
            Outcome.PAID, transaction, number_of(session.get("amount")), text_of(session.get("currency"))
        )
    # A failed try leaves the session open for another.
    return Report(Outcome.REFUSED if session.get("checkout_status") == "expired" else Outcome.IN_PROGRESS)


def is_signed(header: str, body: bytes, *, now: datetime) -> bool:
    parts = [part.strip().partition("=") for part in header.split(",")]
    stamp = next((value for name, _sign, value in parts if name == "t"), "")
    if (
        not (stamp.isdecimal() and len(stamp) < 12)
        or abs(now.timestamp() - int(stamp)) > SIGNATURE_TOLERANCE_SECONDS
    ):
        return False
    expected = _signature(settings.WAVE_WEBHOOK_SECRET, stamp, body).encode()
    return any(name == "v1" and hmac.compare_digest(value.encode(), expected) for name, _sign, value in parts)


def payout_request(*, key: str, amount: int, currency: str, phone: str) -> dict[str, Any]:
    return {
        "currency": currency,
        "receive_amount": str(amount),
        "mobile": phone,
        "client_reference": key,
        "payment_reason": "Bonus hebdomadaire",
    }


def payout_send(*, key: str, attempt: int, request: dict[str, Any]) -> Report:
    """Safe to repeat with the same arguments."""
    response = _call("POST", "/v1/payout", body=request, headers={"Idempotency-Key": f"{key}-{attempt}"})
    if response.is_success:
        return _payout_report(mapping(json_of(response)))
    error = error_of(response)
    code = text_of(error.get("code") or error.get("error_code") or error.get("error"))
    is_passing = not response.is_client_error or response.status_code in (401, 403, 408, 429)
    if is_passing and code not in _FINAL_ERRORS:
        raise ProviderError(f"HTTP {response.status_code} {code}".strip())
    # A refusal says nothing of an earlier try under this key, which may have paid.
    earlier = payout_find(key=key)
    if earlier.outcome != Outcome.NOT_FOUND:
        return earlier
    return Report(Outcome.REFUSED if code in _FINAL_ERRORS else Outcome.UNCLEAR, code=code)


def payout_find(*, key: str, transaction_id: str = "") -> Report:
    found = mapping(json_of(_call("GET", "/v1/payouts/search", params={"client_reference": key})))
    return most_advanced(
        [_payout_report(payout) for payout in records(found.get("result"))], transaction_id=transaction_id
    )


def _payout_report(payout: dict[str, Any]) -> Report:
    status = text_of(payout.get("status"))
    return Report(
        _PAYOUT_OUTCOMES.get(status, Outcome.IN_PROGRESS),
        text_of(payout.get("id")),
        number_of(payout.get("receive_amount")),
        text_of(payout.get("currency")),
        text_of(mapping(payout.get("payout_error")).get("error_code") or status),
    )


def _call(
    method: str, path: str, *, body: Any = None, headers: dict[str, str] | None = None, **options: Any
) -> httpx.Response:
    # Sorted, so that a body read back from the database is sent byte for byte as it first was.
    content = b"" if body is None else json.dumps(body, sort_keys=True).encode()
    headers = {
        **(headers or {}),
        "Authorization": f"Bearer {settings.WAVE_API_KEY}",
        "Content-Type": "application/json",
    }
    if settings.WAVE_SIGNING_SECRET:
        stamp = str(int(time.time()))
        headers["Wave-Signature"] = f"t={stamp},v1={_signature(settings.WAVE_SIGNING_SECRET, stamp, content)}"
    return call(method, settings.WAVE_API_URL.rstrip("/") + path, content=content, headers=headers, **options)


def _signature(secret: str, stamp: str, body: bytes) -> str:
    return hmac.new(secret.encode(), stamp.encode() + body, hashlib.sha256).hexdigest()
