"""Orange Money in Senegal, through Sonatel's API."""

import base64
from datetime import datetime, timedelta
from typing import Any

import httpx
from cryptography.hazmat.primitives.asymmetric.padding import PKCS1v15
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPublicKey
from cryptography.hazmat.primitives.serialization import load_der_public_key
from django.conf import settings

from apps.subscriptions.providers.base import (
    NotReached,
    Outcome,
    PaymentLink,
    ProviderError,
    Report,
    call,
    call_with_token,
    error_of,
    json_of,
    mapping,
    most_advanced,
    number_of,
    records,
    text_of,
)

COUNTRY_PREFIX = "+221"
LINK_VALIDITY = timedelta(hours=24)
_WALLET = "/api/eWallet"
_OUTCOMES = {
    "SUCCESS": Outcome.PAID,
    "FAILED": Outcome.REFUSED,
    "REJECTED": Outcome.REFUSED,
    "CANCELLED": Outcome.REFUSED,
}
_THROTTLED = "9"
# The third wrong PIN blocks the account.
_PIN_ERRORS = {"2011", "2012", "2013"}
# No such customer, bad number, balance, ceilings, and operations that are not allowed.
_FINAL_ERRORS = {str(code) for code in (2000, 2001, *range(2020, 2026), *range(2041, 2044))}


def can_collect() -> bool:
    return bool(settings.ORANGE_MONEY_MERCHANT_CODE)


def can_pay_out() -> bool:
    return bool(settings.ORANGE_MONEY_PIN)


def link_create(*, reference: str, amount: int, currency: str, return_url: str, now: datetime) -> PaymentLink:
    body = {
        "code": settings.ORANGE_MONEY_MERCHANT_CODE,
        "name": settings.ORANGE_MONEY_MERCHANT_NAME,
        "amount": {"value": amount, "unit": currency},
        "validity": int(LINK_VALIDITY.total_seconds()),
        "reference": reference,
        "callbackSuccessUrl": return_url,
        "callbackCancelUrl": return_url,
    }
    headers = {"X-Callback-Url": f"{settings.PUBLIC_URL}/api/v1/webhooks/orange-money"}
    code = mapping(json_of(_call("POST", f"{_WALLET}/v4/qrcode", json=body, headers=headers)))
    links = mapping(code.get("deepLinks"))
    url = code.get("deepLink") or links.get("MAXIT") or links.get("OM")
    if not url:
        raise ProviderError("The answer holds no payment link.")
    return PaymentLink(text_of(code.get("qrId")), str(url), now + LINK_VALIDITY)


def payment_find(*, reference: str, link_id: str) -> Report:
    return most_advanced(_transactions(reference))


def payout_request(*, key: str, amount: int, currency: str, phone: str) -> dict[str, Any]:
    """The cash-in's body, less our own account and PIN, which are never stored."""
    return {
        "customer": {"idType": "MSISDN", "id": phone.removeprefix(COUNTRY_PREFIX)},
        "amount": {"value": amount, "unit": currency},
        "reference": key,
        "receiveNotification": True,
    }


def encrypted_pin() -> str:
    answer = mapping(json_of(_call("GET", "/api/account/v1/publicKeys")))
    try:
        key = load_der_public_key(base64.b64decode(str(answer.get("key"))))
    except ValueError:
        raise ProviderError("The public key cannot be read.") from None
    if not isinstance(key, RSAPublicKey):
        raise ProviderError("The public key is not RSA.")
    return base64.b64encode(key.encrypt(settings.ORANGE_MONEY_PIN.encode(), PKCS1v15())).decode()


def payout_send(*, request: dict[str, Any], pin: str) -> Report:
    """Pays each time it is called. After any error but NotReached, the money may have left."""
    partner = {"idType": "MSISDN", "id": settings.ORANGE_MONEY_PARTNER_PHONE, "encryptedPinCode": pin}
    response = _call("POST", f"{_WALLET}/v1/cashins", json={**request, "partner": partner})
    if response.is_success:
        # The answer does not repeat the amount.
        return _report({"amount": request["amount"], **mapping(json_of(response))})
    code = text_of(error_of(response).get("code"))
    if code in _PIN_ERRORS:
        return Report(Outcome.WRONG_PIN, code=code)
    if code in _FINAL_ERRORS:
        return Report(Outcome.REFUSED, code=code)
    is_untouched = response.status_code in (401, 429) or code == _THROTTLED
    raise (NotReached if is_untouched else ProviderError)(f"HTTP {response.status_code} {code}".strip())


def payout_find(*, key: str, transaction_id: str = "") -> Report:
    return most_advanced(_transactions(key), transaction_id=transaction_id)


def _transactions(reference: str) -> list[Report]:
    found = records(json_of(_call("GET", f"{_WALLET}/v1/transactions", params={"reference": reference})))
    return [_report(item) for item in found if item.get("reference", reference) == reference]


def _report(transaction: dict[str, Any]) -> Report:
    status, amount = text_of(transaction.get("status")), mapping(transaction.get("amount"))
    return Report(
        _OUTCOMES.get(status, Outcome.IN_PROGRESS),
        text_of(transaction.get("transactionId")),
        number_of(amount.get("value")),
        text_of(amount.get("unit")),
        status,
    )


def _call(method: str, path: str, **options: Any) -> httpx.Response:
    host = settings.ORANGE_MONEY_API_URL.rstrip("/")
    grant = {
        "grant_type": "client_credentials",
        "client_id": settings.ORANGE_MONEY_CLIENT_ID,
        "client_secret": settings.ORANGE_MONEY_CLIENT_SECRET,
    }
    return call_with_token(
        f"{host} {grant}",
        lambda: call("POST", f"{host}/oauth/v1/token", data=grant),
        method,
        host + path,
        never_repeated=_PIN_ERRORS,
        **options,
    )
