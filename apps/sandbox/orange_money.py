"""Sonatel's Orange Money API. A cash-in has no idempotency: each one sent is paid."""

import base64
import secrets
from collections import Counter
from functools import cache
from typing import Any

from cryptography.hazmat.primitives.asymmetric import padding, rsa
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from werkzeug.exceptions import Gone, NotFound, Unauthorized
from werkzeug.utils import redirect
from werkzeug.wrappers import Request

from apps.sandbox.simulator import Simulator, route
from apps.sandbox.wallets import DEMO_SECRET, Callback, bearer, encoded, payment_page

WRONG_PINS_ALLOWED = 3


class OrangeMoney(Simulator):
    name = "orange-money"

    def __init__(self) -> None:
        super().__init__()
        self.client_id = self.client_secret = self.callback_key = DEMO_SECRET
        self.pin = "1234"
        self.wrong_pins = 0
        self.tokens: set[str] = set()
        self.codes: dict[str, dict[str, Any]] = {}
        self.transactions: list[dict[str, Any]] = []
        self.collected = 0
        # By number in E.164, as the Wave simulator counts.
        self.paid_out: Counter[str] = Counter()
        self.refused_numbers: dict[str, str] = {}
        # While true, cash-ins stay `PENDING` until `settle`.
        self.is_slow = False
        # While true, searches find nothing.
        self.is_search_behind = False

    def pay(self, url: str, *, amount: int | None = None) -> Callback:
        """The customer pays a code's link."""
        with self.lock:
            code = self._code(url.rpartition("/")[2])
            if any(done["reference"] == code["reference"] for done in self.transactions):
                raise Gone
            paid = {**code["amount"], "value": amount or code["amount"]["value"]}
            transaction = self._transact("MERCHANT_PAYMENT", "SUCCESS", code["reference"], paid)
            self.collected += paid["value"]
        return Callback(encoded(transaction), {"Authorization": f"Basic {self.callback_key}"})

    def settle(self) -> None:
        for transaction in self.transactions:
            if transaction["status"] == "PENDING":
                transaction["status"] = "SUCCESS"
                self.paid_out[f"+221{transaction['customer']['id']}"] += transaction["amount"]["value"]

    @route("POST", "/oauth/v1/token")
    def create_token(self, request: Request) -> Any:
        sent = [request.form.get(name) for name in ("grant_type", "client_id", "client_secret")]
        if sent != ["client_credentials", self.client_id, self.client_secret]:
            raise Unauthorized
        self.tokens.add(token := secrets.token_hex(16))
        return {"access_token": token, "expires_in": 300}

    @route("GET", "/api/account/v1/publicKeys")
    def read_public_key(self, request: Request) -> Any:
        self._admit(request)
        key = _private_key().public_key().public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)
        return {"keyId": "1", "keyType": "RSA", "keySize": 2048, "key": base64.b64encode(key).decode()}

    @route("POST", "/api/eWallet/v4/qrcode")
    def create_code(self, request: Request) -> Any:
        self._admit(request)
        body, code_id = request.get_json(), secrets.token_hex(8)
        if len(str(body.get("code"))) != 6 or not isinstance(body["amount"]["value"], int):
            return _refusal("22")
        self.codes[code_id] = {**body, "callback_url": request.headers.get("X-Callback-Url", "")}
        link = f"{self.url}/pay/{code_id}"
        return {"qrId": code_id, "deepLink": link, "deepLinks": {"MAXIT": link, "OM": link}}

    @route("GET", "/pay/<code_id>")
    def show_page(self, request: Request, code_id: str) -> Any:
        return payment_page("Orange Money", self._code(code_id)["amount"]["value"])

    @route("POST", "/pay/<code_id>")
    def submit_page(self, request: Request, code_id: str) -> Any:
        self.pay(code_id).deliver(self.codes[code_id]["callback_url"])
        return redirect(self.codes[code_id]["callbackSuccessUrl"], 303)

    @route("POST", "/api/eWallet/v1/cashins")
    def create_cash_in(self, request: Request) -> Any:
        self._admit(request)
        body = request.get_json()
        pin = _private_key().decrypt(
            base64.b64decode(body["partner"]["encryptedPinCode"]), padding.PKCS1v15()
        )
        self.wrong_pins += pin != self.pin.encode()
        if self.wrong_pins >= WRONG_PINS_ALLOWED:
            return _refusal("2013")
        if pin != self.pin.encode():
            return _refusal("2011")
        number = body["customer"]["id"]
        if not (number.isdecimal() and len(number) == 9):
            return _refusal("2001")
        if code := self.refused_numbers.get(f"+221{number}"):
            return _refusal(code)
        transaction = self._transact("CASHIN", "PENDING", body["reference"], body["amount"])
        transaction["customer"] = body["customer"]
        if not self.is_slow:
            self.settle()
        return {name: transaction[name] for name in ("transactionId", "status", "reference")}

    @route("GET", "/api/eWallet/v1/transactions")
    def search_transactions(self, request: Request) -> Any:
        self._admit(request)
        visible = [] if self.is_search_behind else self.transactions
        return [found for found in visible if found["reference"] == request.args["reference"]]

    def _transact(self, kind: str, status: str, reference: str, amount: dict[str, Any]) -> dict[str, Any]:
        transaction_id = f"{kind[:2]}{secrets.token_hex(6).upper()}"
        self.transactions.append(
            {
                "transactionId": transaction_id,
                "type": kind,
                "status": status,
                "reference": reference,
                "amount": amount,
            }
        )
        return self.transactions[-1]

    def _code(self, code_id: str) -> dict[str, Any]:
        if code_id not in self.codes:
            raise NotFound
        return self.codes[code_id]

    def _admit(self, request: Request) -> None:
        if bearer(request) not in self.tokens:
            raise Unauthorized


def _refusal(code: str) -> tuple[dict[str, Any], int]:
    return {"type": "about:blank", "title": "Bad Request", "status": 400, "code": code}, 400


@cache
def _private_key() -> rsa.RSAPrivateKey:
    return rsa.generate_private_key(65537, 2048)
