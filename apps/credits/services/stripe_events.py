"""Stripe's events are stored first and processed as jobs. A daily catch-up finds those that never came."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from datetime import datetime, timedelta
from typing import Any

from django.db import transaction

from apps.audit import services as audit
from apps.audit.actors import SYSTEM, Actor
from apps.common.database import among
from apps.common.errors import NotConfigured
from apps.credits import stripe_gateway, vocabulary
from apps.credits.models import EventState, Purchase, PurchaseState, Reversal, ReversalKind, StripeEvent
from apps.credits.selectors.catalogue import stripe_connection
from apps.credits.services.catalogue import connection_note, packs_sync
from apps.credits.services.purchases import SETTLED, session_fulfil, session_note_unpaid
from apps.credits.services.reversals import charge_note_refunded, reversal_note
from apps.credits.stripe_objects import MoneyBack, Session
from apps.outbox.jobs import enqueue, enqueue_many

# Longer than the slowest delayed payment methods take.
CATCH_UP_WINDOW = timedelta(days=30)

_SESSION, _CHARGE_REFUNDED, _DISPUTE = "checkout.session.", "charge.refunded", "charge.dispute."
_REFUND = ("refund.", "charge.refund.")
_CATALOGUE = ("price.", "product.")
_UNPAID_STATES = {
    "checkout.session.completed": PurchaseState.PENDING,
    "checkout.session.async_payment_failed": PurchaseState.FAILED,
    "checkout.session.expired": PurchaseState.EXPIRED,
}


@transaction.atomic
def stripe_event_store(
    *, event_id: str, event_type: str, about: Mapping[str, Any], now: datetime
) -> StripeEvent:
    """Keep a verified event and queue it. A repeat changes nothing."""
    content = _content(event_type, about)
    # Charges are not stored, so a purchase finds their events by its payment.
    object_id = content["payment_intent" if event_type == _CHARGE_REFUNDED else "id"]
    defaults = {"type": event_type, "content": content, "object_id": object_id, "received_at": now}
    event, is_new = StripeEvent.objects.get_or_create(event_id=event_id, defaults=defaults)
    if is_new:
        enqueue(vocabulary.PROCESS_STRIPE_EVENT, stripe_event_id=event.pk)
    return event


def stripe_event_process(*, stripe_event_id: int, now: datetime) -> None:
    event = StripeEvent.objects.filter(pk=stripe_event_id)
    try:
        mattered = _apply(event.get(), now=now)
    except Exception as error:
        event.update(state=EventState.FAILED, error=str(error) or type(error).__name__)
        raise
    event.update(state=EventState.PROCESSED if mattered else EventState.IGNORED, error="")


@transaction.atomic
def stripe_event_replay(*, event: StripeEvent, actor: Actor) -> None:
    StripeEvent.objects.filter(pk=event.pk).update(state=EventState.RECEIVED)
    audit.record(actor, vocabulary.RUN_AGAIN, event)
    enqueue(vocabulary.PROCESS_STRIPE_EVENT, stripe_event_id=event.pk)


def catch_up_ask() -> None:
    if not stripe_gateway.is_configured():
        raise NotConfigured("STRIPE_SECRET_KEY")
    enqueue(vocabulary.CATCH_UP)


def catch_up(*, now: datetime) -> None:
    """Queue each recent paid session that was never settled, and book recent refunds and disputes."""
    connection = stripe_connection()
    # Balances imported from an earlier system already hold what was sold before.
    since = max(now - CATCH_UP_WINDOW, connection.connected_at if connection else now)
    paid = [session.id for session in stripe_gateway.completed_sessions(since=since) if session.is_paid]
    connection_note(now=now)
    seen = Purchase.objects.filter(
        among("session_id", paid), state__in=[*SETTLED, PurchaseState.NEEDS_REVIEW]
    )
    missed = set(paid).difference(seen.values_list("session_id", flat=True))
    # A job each, so that one that fails holds no other up.
    enqueue_many(vocabulary.RECOVER_SESSION, [{"session_id": session_id} for session_id in sorted(missed)])
    _note_all(ReversalKind.REFUND, stripe_gateway.refunds(since=since), now=now)
    _note_all(ReversalKind.DISPUTE, stripe_gateway.disputes(since=since), now=now)


def session_recover(*, session_id: str, now: datetime) -> None:
    """Credit a session whose event never came, less its refunds, whose events may be missing too."""
    session = stripe_gateway.session(session_id)
    if session.payment_intent:
        _note_all(ReversalKind.REFUND, stripe_gateway.refunds(payment_intent=session.payment_intent), now=now)
    session_fulfil(session=session, now=now)


def _note_all(kind: ReversalKind, found: list[MoneyBack], *, now: datetime) -> None:
    stored = Reversal.objects.filter(among("stripe_id", [news.id for news in found]))
    statuses = dict(stored.values_list("stripe_id", "status"))
    for news in found:
        if news.payment_intent and statuses.get(news.id) != news.status:
            reversal_note(kind=kind, news=news, now=now)


def _content(event_type: str, about: Mapping[str, Any]) -> dict[str, Any]:
    if event_type.startswith(_SESSION):
        return asdict(Session.read(about))
    if event_type == _CHARGE_REFUNDED:
        return asdict(MoneyBack.read(about, amount="amount_refunded"))
    money_back = MoneyBack.read(about)
    return asdict(money_back) if event_type.startswith((*_REFUND, _DISPUTE)) else {"id": money_back.id}


def _apply(event: StripeEvent, *, now: datetime) -> bool:
    """Returns whether the event has any bearing on credits."""
    if event.type.startswith(_CATALOGUE):
        packs_sync(actor=SYSTEM, now=now)
        return True
    if not event.object_id:
        return False
    if event.type.startswith(_SESSION):
        return _apply_to_session(event.type, Session(**event.content), now=now)
    # A charge with no PaymentIntent did not come from Checkout.
    if not event.content.get("payment_intent"):
        return False
    news = MoneyBack(**event.content)
    if event.type == _CHARGE_REFUNDED:
        charge_note_refunded(charge=news, now=now)
    else:
        kind = ReversalKind.DISPUTE if event.type.startswith(_DISPUTE) else ReversalKind.REFUND
        reversal_note(kind=kind, news=news, now=now)
    return True


def _apply_to_session(event_type: str, session: Session, *, now: datetime) -> bool:
    is_paid = event_type == "checkout.session.completed" and replace(session, status="complete").is_paid
    if is_paid or event_type == "checkout.session.async_payment_succeeded":
        session_fulfil(session=session, now=now)
        return True
    state = _UNPAID_STATES.get(event_type)
    return state is not None and session_note_unpaid(session=session, state=state, now=now)
