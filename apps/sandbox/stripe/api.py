"""The part of Stripe's API that selling through Checkout needs."""

import json
from collections.abc import Iterable
from typing import Any

from django.conf import settings
from werkzeug.wrappers import Request, Response

from apps.sandbox.simulator import Simulator, route
from apps.sandbox.stripe.account import Json, Refused, StripeAccount, found
from apps.sandbox.stripe.courier import Courier
from apps.sandbox.stripe.pages import StripePages

_SESSION_FIELDS = ("success_url", "cancel_url", "client_reference_id", "customer_email")
_SESSION_PARAMETERS = {
    *_SESSION_FIELDS,
    "mode",
    "line_items",
    "metadata",
    "payment_intent_data",
    "expires_at",
}


class StripeSimulator(StripePages, Simulator):
    name = "stripe"

    def __init__(self, key: str = "sk_test_simulated", webhook_secret: str = "whsec_simulated") -> None:
        super().__init__()
        self.key = key
        self.courier = Courier(webhook_secret)
        self.account = StripeAccount(lambda event: self.courier.waiting.append(event))
        self._answers: dict[str, tuple[Any, Json]] = {}

    @classmethod
    def for_demo(cls) -> "StripeSimulator":
        simulator = cls()
        simulator.courier.url = f"{settings.PUBLIC_URL}/webhooks/stripe"
        add = simulator.account.add_price
        # Fixed ids, so that the packs of an earlier run still sell.
        add(1500, "20", name="Starter: 20 credits", id="price_starter")
        add(5000, "100", name="Dealer: 100 credits", id="price_dealer")
        add(20000, "500", name="Network: 500 credits", id="price_network")
        add(900, None, name="Spring offer", id="price_spring")
        add(4900, "120", name="Monthly plan", id="price_monthly", type="recurring")
        return simulator

    def _answer(self, request: Request) -> Response:
        try:
            if (
                request.path.startswith("/v1/")
                and request.headers.get("Authorization") != f"Bearer {self.key}"
            ):
                raise Refused("Invalid API Key provided.", 401)
            return super()._answer(request)
        except Refused as refusal:
            error = {"type": "invalid_request_error", "message": str(refusal)}
            return Response(json.dumps({"error": error}), refusal.status, content_type="application/json")

    @route("POST", "/v1/checkout/sessions")
    def create_session(self, request: Request) -> Any:
        form, key = request.form.to_dict(), request.headers.get("Idempotency-Key", "")
        if key in self._answers:
            first_form, answer = self._answers[key]
            mismatch = {"type": "idempotency_error", "message": "This key was used with other parameters."}
            return answer if first_form == form else ({"error": mismatch}, 400)
        if unknown := {name.partition("[")[0] for name in form} - _SESSION_PARAMETERS:
            raise Refused(f"Received unknown parameter: {min(unknown)}")
        if "mode" not in form or len(form.get("client_reference_id", "")) > 200:
            raise Refused("mode is required, and client_reference_id holds 200 characters at most.")
        items: list[tuple[str, int]] = []
        while price_id := form.get(f"line_items[{len(items)}][price]"):
            items.append((price_id, int(form[f"line_items[{len(items)}][quantity]"])))
        session = self.account.open_session(
            items,
            mode=form["mode"],
            metadata={
                name[len("metadata[") : -1]: v for name, v in form.items() if name.startswith("metadata[")
            },
            **{name: form.get(name) for name in _SESSION_FIELDS},
        )
        session["url"] = f"{self.url}/pay/{session['id']}"
        if key:
            self._answers[key] = (form, dict(session))
        return session

    @route("GET", "/v1/checkout/sessions/<session_id>")
    def read_session(self, request: Request, session_id: str) -> Json:
        return found(self.account.sessions, session_id, "checkout.session")

    @route("GET", "/v1/checkout/sessions/<session_id>/line_items")
    def list_line_items(self, request: Request, session_id: str) -> Json:
        found(self.account.sessions, session_id, "checkout.session")
        return _page(request, self.account.line_items[session_id])

    @route("GET", "/v1/checkout/sessions")
    def list_sessions(self, request: Request) -> Json:
        return _page(request, reversed(self.account.sessions.values()))

    @route("GET", "/v1/prices")
    def list_prices(self, request: Request) -> Json:
        prices = list(reversed(self.account.prices.values()))
        if "data.product" in request.args.values():
            prices = [price | {"product": self.account.products[price["product"]]} for price in prices]
        return _page(request, prices)

    @route("GET", "/v1/refunds")
    def list_refunds(self, request: Request) -> Json:
        return _page(request, reversed(self.account.refunds.values()))

    @route("GET", "/v1/disputes")
    def list_disputes(self, request: Request) -> Json:
        return _page(request, reversed(self.account.disputes.values()))


def _page(request: Request, objects: Iterable[Json]) -> Json:
    query, limit = request.args, request.args.get("limit", 10, int)
    if not 1 <= limit <= 100:
        raise Refused("limit must be from 1 to 100.")
    matching = [
        item
        for item in objects
        if item["created"] >= query.get("created[gte]", 0, int)
        and all(item.get(name) == query[name] for name in ("status", "payment_intent") if name in query)
    ]
    start = (
        [item["id"] for item in matching].index(query["starting_after"]) + 1
        if "starting_after" in query
        else 0
    )
    data, has_more = matching[start : start + limit], start + limit < len(matching)
    return {"object": "list", "url": request.path, "data": data, "has_more": has_more}
