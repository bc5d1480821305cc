"""What a simulated Stripe account holds, and what can happen in it. Each change raises Stripe's events."""

import copy
import secrets
import time
from collections.abc import Callable, Sequence
from typing import Any

Json = dict[str, Any]

API_VERSION = "2026-12-16.endive"
_FAILED = ("failed", "canceled")


class Refused(Exception):
    """Answered as Stripe's `invalid_request_error`."""

    def __init__(self, message: str, status: int = 400) -> None:
        super().__init__(message)
        self.status = status


def _new(prefix: str, kind: str, **fields: Any) -> Json:
    stripe_id = f"{prefix}_{secrets.token_hex(12)}"
    return {"id": stripe_id, "object": kind, "created": int(time.time()), "livemode": False, **fields}


def found(objects: dict[str, Json], stripe_id: str, kind: str) -> Json:
    if stripe_id not in objects:
        raise Refused(f"No such {kind}: '{stripe_id}'", 404)
    return objects[stripe_id]


class StripeAccount:
    def __init__(self, on_event: Callable[[Json], None]) -> None:
        self.on_event = on_event
        self.products: dict[str, Json] = {}
        self.prices: dict[str, Json] = {}
        self.sessions: dict[str, Json] = {}
        self.line_items: dict[str, list[Json]] = {}
        # By payment intent.
        self.charges: dict[str, Json] = {}
        self.refunds: dict[str, Json] = {}
        self.disputes: dict[str, Json] = {}

    def add_price(
        self, amount: int | None, quantity: str | None, *, name: str = "Credits", **fields: Any
    ) -> Json:
        product = _new("prod", "product", name=name, active=True)
        price = _new(
            "price",
            "price",
            active=True,
            billing_scheme="per_unit",
            currency="eur",
            metadata={} if quantity is None else {"quantity": quantity},
            nickname=None,
            product=product["id"],
            recurring=None,
            transform_quantity=None,
            type="one_time",
            unit_amount=amount,
            unit_amount_decimal=None if amount is None else str(amount),
        )
        price.update(fields)
        self.products[product["id"]], self.prices[price["id"]] = product, price
        return price

    def open_session(self, items: Sequence[tuple[str, int]], **fields: Any) -> Json:
        if not 0 < len(items) <= 100:
            raise Refused("line_items must hold from 1 to 100 items.")
        lines = [self._line(price_id, count) for price_id, count in items]
        total = sum(line["amount_total"] for line in lines)
        if total > 99_999_999:
            raise Refused("The total is above the largest amount that can be charged.")
        session = _new(
            "cs_test",
            "checkout.session",
            mode="payment",
            status="open",
            payment_status="unpaid" if total else "no_payment_required",
            amount_subtotal=total,
            amount_total=total,
            currency=lines[0]["currency"],
            client_reference_id=None,
            customer_email=None,
            metadata={},
            payment_intent=None,
            success_url=None,
            cancel_url=None,
            url=None,
        )
        session.update(fields)
        self.sessions[session["id"]], self.line_items[session["id"]] = session, lines
        return session

    def pay(self, session_id: str, *, delayed: bool = False) -> Json:
        """Complete the checkout. A delayed method leaves it unpaid until `settle`."""
        session = self._open(session_id)
        session.update(status="complete", url=None)
        if session["amount_total"]:
            session["payment_intent"] = _new("pi", "payment_intent")["id"]
            if not delayed:
                self._charge(session)
        self._raise("checkout.session.completed", session)
        return session

    def settle(self, session_id: str, *, succeeds: bool = True) -> None:
        session = found(self.sessions, session_id, "checkout.session")
        if (session["status"], session["payment_status"]) != ("complete", "unpaid"):
            raise Refused("This checkout awaits no payment.")
        if succeeds:
            self._charge(session)
        self._raise(f"checkout.session.async_payment_{'succeeded' if succeeds else 'failed'}", session)

    def expire(self, session_id: str) -> None:
        session = self._open(session_id)
        session.update(status="expired", url=None)
        self._raise("checkout.session.expired", session)

    def refund(self, payment_intent: str, amount: int | None = None) -> Json:
        charge = found(self.charges, payment_intent, "payment_intent")
        left = charge["amount"] - charge["amount_refunded"]
        amount = left if amount is None else amount
        if not 0 < amount <= left:
            raise Refused("The refund is greater than what is left of the charge.")
        refund = _new("re", "refund", **self._of(charge), amount=amount, status="succeeded")
        self.refunds[refund["id"]] = refund
        self._total_refunds(charge)
        self._raise("refund.created", refund)
        self._raise("charge.refunded", charge)
        return refund

    def fail_refund(self, refund_id: str) -> None:
        refund = found(self.refunds, refund_id, "refund")
        refund.update(status="failed", failure_reason="expired_or_canceled_card")
        self._total_refunds(self.charges[refund["payment_intent"]])
        self._raise("refund.updated", refund)
        self._raise("refund.failed", refund)

    def dispute(self, payment_intent: str, amount: int | None = None) -> Json:
        charge = found(self.charges, payment_intent, "payment_intent")
        amount = amount or charge["amount"]
        dispute = _new("dp", "dispute", **self._of(charge), amount=amount, status="needs_response")
        self.disputes[dispute["id"]] = dispute
        self._raise("charge.dispute.created", dispute)
        self._raise("charge.dispute.funds_withdrawn", dispute)
        return dispute

    def close_dispute(self, dispute_id: str, status: str) -> None:
        dispute = found(self.disputes, dispute_id, "dispute")
        dispute["status"] = status
        self._raise("charge.dispute.closed", dispute)
        if status == "won":
            self._raise("charge.dispute.funds_reinstated", dispute)

    def _line(self, price_id: str, count: int) -> Json:
        price = self.prices.get(price_id)
        if price is None or not price["active"]:
            raise Refused(f"No such active price: '{price_id}'")
        return _new(
            "li",
            "item",
            price=price,
            quantity=count,
            currency=price["currency"],
            amount_total=price["unit_amount"] * count,
            description=self.products[price["product"]]["name"],
        )

    def _open(self, session_id: str) -> Json:
        session = found(self.sessions, session_id, "checkout.session")
        if session["status"] != "open":
            raise Refused("This checkout is no longer open.")
        return session

    def _charge(self, session: Json) -> None:
        session["payment_status"] = "paid"
        self.charges[session["payment_intent"]] = _new(
            "ch",
            "charge",
            payment_intent=session["payment_intent"],
            amount=session["amount_total"],
            currency=session["currency"],
            amount_refunded=0,
            refunded=False,
            status="succeeded",
        )

    def _total_refunds(self, charge: Json) -> None:
        own = [r for r in self.refunds.values() if r["charge"] == charge["id"] and r["status"] not in _FAILED]
        charge["amount_refunded"] = sum(refund["amount"] for refund in own)
        charge["refunded"] = charge["amount_refunded"] == charge["amount"]

    @staticmethod
    def _of(charge: Json) -> Json:
        return {
            "charge": charge["id"],
            "payment_intent": charge["payment_intent"],
            "currency": charge["currency"],
        }

    def _raise(self, event_type: str, about: Json) -> None:
        data = {"object": copy.deepcopy(about)}
        self.on_event(_new("evt", "event", type=event_type, api_version=API_VERSION, data=data))
