"""Wave's checkout and payouts. As at Wave, the same payout under a new key is paid again."""

import hashlib
import hmac
import secrets
from collections import Counter
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.utils import timezone
from werkzeug.exceptions import BadRequest, Gone, NotFound, Unauthorized
from werkzeug.utils import redirect
from werkzeug.wrappers import Request

from apps.sandbox.simulator import Simulator, route
from apps.sandbox.wallets import DEMO_SECRET, Callback, bearer, encoded, payment_page

SESSION_LIFE = timedelta(minutes=30)


class Wave(Simulator):
    name = "wave"

    def __init__(self) -> None:
        super().__init__()
        self.api_key = self.webhook_secret = DEMO_SECRET
        # When set, every request must be signed with it.
        self.signing_secret = ""
        self.webhook_url = ""
        self.sessions: dict[str, dict[str, Any]] = {}
        self.payouts: list[dict[str, Any]] = []
        self.collected = 0
        self.paid_out: Counter[str] = Counter()
        # Numbers whose payouts fail, each with its error code.
        self.refused_numbers: dict[str, str] = {}
        # While true, payouts stay `processing` until `settle`.
        self.is_slow = False
        self.answers_by_key: dict[str, tuple[bytes, dict[str, Any]]] = {}

    @classmethod
    def for_demo(cls) -> "Wave":
        simulator = cls()
        simulator.webhook_url = f"{settings.PUBLIC_URL}/api/v1/webhooks/wave"
        simulator.refused_numbers["+221770000099"] = "recipient-limit-exceeded"
        return simulator

    def pay(self, url: str, *, amount: int | None = None) -> Callback:
        """The customer pays a session's link."""
        with self.lock:
            session = self._session(url.rpartition("/")[2])
            if session["checkout_status"] != "open":
                raise Gone
            session.update(
                checkout_status="complete",
                payment_status="succeeded",
                transaction_id=f"T{secrets.token_hex(6).upper()}",
            )
            session["amount"] = str(amount or session["amount"])
            self.collected += int(session["amount"])
        return self.event("checkout.session.completed", session)

    def event(self, event_type: str, data: dict[str, Any]) -> Callback:
        body = encoded({"id": f"EV_{secrets.token_hex(6)}", "type": event_type, "data": data})
        stamp = str(int(timezone.now().timestamp()))
        return Callback(body, {"Wave-Signature": _signed(self.webhook_secret, stamp, body)})

    def settle(self) -> None:
        for payout in self.payouts:
            if payout["status"] != "processing":
                continue
            if code := self.refused_numbers.get(payout["mobile"]):
                payout.update(status="failed", payout_error={"error_code": code, "error_message": code})
            else:
                payout["status"] = "succeeded"
                self.paid_out[payout["mobile"]] += int(payout["receive_amount"])

    @route("POST", "/v1/checkout/sessions")
    def create_session(self, request: Request) -> Any:
        body = self._read(request, "amount", "currency", "success_url", "error_url")
        session_id = f"cos-{secrets.token_hex(7)}"
        self.sessions[session_id] = {
            **body,
            "id": session_id,
            "wave_launch_url": f"{self.url}/pay/{session_id}",
            "checkout_status": "open",
            "payment_status": "processing",
            "transaction_id": None,
            "when_expires": (timezone.now() + SESSION_LIFE).isoformat(),
        }
        return self.sessions[session_id]

    @route("GET", "/v1/checkout/sessions/<session_id>")
    def read_session(self, request: Request, session_id: str) -> Any:
        self._admit(request)
        return self._session(session_id)

    @route("GET", "/pay/<session_id>")
    def show_page(self, request: Request, session_id: str) -> Any:
        return payment_page("Wave", self._session(session_id)["amount"])

    @route("POST", "/pay/<session_id>")
    def submit_page(self, request: Request, session_id: str) -> Any:
        self.pay(session_id).deliver(self.webhook_url)
        return redirect(self.sessions[session_id]["success_url"], 303)

    @route("POST", "/v1/payout")
    def create_payout(self, request: Request) -> Any:
        body = self._read(request, "currency", "receive_amount", "mobile")
        key = request.headers.get("Idempotency-Key")
        if not key or not body["mobile"].startswith("+") or len(body.get("payment_reason", "")) > 40:
            return {"code": "request-validation-error"}, 400
        if key not in self.answers_by_key:
            self.payouts.append(
                {**body, "id": f"pt-{secrets.token_hex(7)}", "fee": "0", "status": "processing"}
            )
            if not self.is_slow:
                self.settle()
            self.answers_by_key[key] = request.get_data(), dict(self.payouts[-1])
        first_body, answer = self.answers_by_key[key]
        return answer if first_body == request.get_data() else ({"code": "idempotency-mismatch"}, 409)

    @route("GET", "/v1/payouts/search")
    def search_payouts(self, request: Request) -> Any:
        self._admit(request)
        reference = request.args["client_reference"]
        return {"result": [payout for payout in self.payouts if payout.get("client_reference") == reference]}

    def _session(self, session_id: str) -> dict[str, Any]:
        if session_id not in self.sessions:
            raise NotFound
        session = self.sessions[session_id]
        if session["checkout_status"] == "open" and session["when_expires"] <= timezone.now().isoformat():
            session.update(checkout_status="expired", payment_status="cancelled")
        return session

    def _admit(self, request: Request) -> None:
        signature = request.headers.get("Wave-Signature", "")
        stamp = signature.removeprefix("t=").partition(",")[0]
        is_signed = signature == _signed(self.signing_secret, stamp, request.get_data())
        if bearer(request) != self.api_key or (self.signing_secret and not is_signed):
            raise Unauthorized

    def _read(self, request: Request, *required_texts: str) -> dict[str, Any]:
        self._admit(request)
        body = request.get_json()
        if not all(isinstance(body.get(name), str) for name in required_texts):
            raise BadRequest
        return body


def _signed(secret: str, stamp: str, body: bytes) -> str:
    return f"t={stamp},v1={hmac.new(secret.encode(), stamp.encode() + body, hashlib.sha256).hexdigest()}"
