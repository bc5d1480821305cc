"""Orange's SMS API, with its prepaid bundle and its limit of five messages a second."""

import secrets
import time
from collections import deque
from typing import Any

from werkzeug.exceptions import Unauthorized
from werkzeug.wrappers import Request

from apps.sandbox.simulator import Simulator, route
from apps.sandbox.wallets import DEMO_SECRET, bearer


class OrangeSms(Simulator):
    name = "orange-sms"

    def __init__(self) -> None:
        super().__init__()
        self.client_id = self.client_secret = DEMO_SECRET
        self.tokens: set[str] = set()
        self.units = 1_000_000
        # Pairs of a number and a text.
        self.messages: list[tuple[str, str]] = []
        self.throttled = 0
        self._last_sends: deque[float] = deque(maxlen=5)

    @route("POST", "/oauth/v3/token")
    def create_token(self, request: Request) -> Any:
        client = request.authorization
        if not client or (client.username, client.password) != (self.client_id, self.client_secret):
            raise Unauthorized
        self.tokens.add(token := secrets.token_hex(16))
        return {"token_type": "Bearer", "access_token": token, "expires_in": "3600"}

    @route("POST", "/smsmessaging/v1/outbound/<sender>/requests")
    def send(self, request: Request, sender: str) -> Any:
        if bearer(request) not in self.tokens:
            return {"code": 42, "message": "Expired credentials"}, 401
        message = request.get_json()["outboundSMSMessageRequest"]
        if message["senderAddress"] != sender or not message["address"].startswith("tel:+"):
            return {
                "requestError": {"serviceException": {"messageId": "SVC0004", "text": "Bad address"}}
            }, 400
        if self.units <= 0:
            return {"requestError": {"policyException": {"messageId": "POL0001", "text": "No units"}}}, 403
        if len(self._last_sends) == self._last_sends.maxlen and time.monotonic() - self._last_sends[0] < 1:
            self.throttled += 1
            return {"code": 53, "message": "Too many requests"}, 429
        self._last_sends.append(time.monotonic())
        self.units -= 1
        self.messages.append(
            (message["address"].removeprefix("tel:"), message["outboundSMSTextMessage"]["message"])
        )
        return {
            "outboundSMSMessageRequest": {**message, "resourceURL": f"{request.url}/{len(self.messages)}"}
        }, 201

    @route("GET", "/")
    def list_messages(self, request: Request) -> Any:
        return [{"to": number, "text": text} for number, text in reversed(self.messages)]
