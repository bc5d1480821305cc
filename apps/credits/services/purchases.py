"""From basket to credits. Whatever order the news of a session comes in, it is credited once."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _

from apps.audit import services as audit
from apps.audit.actors import SYSTEM, Actor
from apps.common.database import lock
from apps.common.errors import Conflict
from apps.credits import stripe_gateway, vocabulary
from apps.credits.models import Kind, Pack, Payment, Problem, Purchase, PurchaseState
from apps.credits.selectors.catalogue import Basket
from apps.credits.services.accounts import account_for
from apps.credits.services.catalogue import connection_note
from apps.credits.services.ledger import top_up
from apps.credits.services.reversals import payment_lock, take_back_what_is_due
from apps.credits.stripe_objects import Line, Session
from apps.outbox.events import emit

# Paid, and dealt with in a way that no later event changes.
SETTLED = (PurchaseState.CREDITED, PurchaseState.SET_ASIDE)


def checkout_start(
    *,
    advertiser: str,
    basket: Basket,
    success_url: str,
    cancel_url: str,
    email: str,
    actor: Actor,
    now: datetime,
) -> tuple[Purchase, str]:
    """Open a Stripe checkout, and return its purchase and the address of its page."""
    counts = {line.pack.price_id: line.count for line in basket.lines}
    session, url = stripe_gateway.session_create(
        advertiser=advertiser, counts=counts, success_url=success_url, cancel_url=cancel_url, email=email
    )
    with transaction.atomic():
        connection_note(now=now)
        values = {
            "session_id": session.id,
            "account": account_for(advertiser),
            "credits": basket.credits,
            "lines": [
                _line(line.pack.price_id, line.pack.name, line.count, line.pack.credits)
                for line in basket.lines
            ],
            "amount_minor": basket.amount.minor,
            "currency": basket.amount.currency,
            "is_live": session.is_live,
            "created_at": now,
        }
        hidden = ("session_id", "lines", "is_live", "created_at")
        return audit.create(
            Purchase, values, actor=actor, action=vocabulary.CHECKOUT_STARTED, private=hidden
        ), url


def session_note_unpaid(*, session: Session, state: PurchaseState, now: datetime) -> bool:
    """Record that a session awaits payment, failed or expired. Returns whether it is about credits."""
    known = Purchase.objects.filter(session_id=session.id).exists()
    if not known and (state == PurchaseState.EXPIRED or session.mode != "payment" or not session.advertiser):
        return False
    with transaction.atomic():
        purchase = _lock_purchase(session, now=now)
        if purchase.state in (PurchaseState.OPEN, PurchaseState.PENDING):
            account = purchase.account or (account_for(session.advertiser) if session.advertiser else None)
            audit.update(purchase, {"state": state, "account": account}, actor=SYSTEM)
    return True


def session_fulfil(*, session: Session, now: datetime) -> None:
    """Credit a paid session, or leave it for staff with the reason."""
    known = Purchase.objects.filter(session_id=session.id).first()
    if known and known.state in SETTLED:
        return
    lines = _lines_unless_known(session, known)
    with transaction.atomic():
        purchase = _lock_purchase(session, now=now)
        if purchase.state not in SETTLED:
            _settle(purchase, session, lines, advertiser="", credits=None, reason="", actor=SYSTEM, now=now)


def purchase_run_again(
    *, purchase: Purchase, advertiser: str, credits: int | None, reason: str, actor: Actor, now: datetime
) -> Purchase:
    """Read the session from Stripe again. `advertiser` and `credits` replace what it says, if given."""
    session = stripe_gateway.session(purchase.session_id)
    if not session.is_paid:
        raise Conflict(_("Stripe says that this checkout has not been paid."))
    lines = _lines_unless_known(session, purchase)
    with transaction.atomic():
        purchase = _lock_purchase(session, now=now)
        if purchase.state == PurchaseState.CREDITED:
            raise Conflict(_("This purchase has already been credited."))
        audit.record(actor, vocabulary.RUN_AGAIN, purchase, reason=reason)
        return _settle(
            purchase,
            session,
            lines,
            advertiser=advertiser,
            credits=credits,
            reason=reason,
            actor=actor,
            now=now,
        )


@transaction.atomic
def purchase_set_aside(*, purchase: Purchase, reason: str, actor: Actor) -> None:
    if lock(purchase).state != PurchaseState.NEEDS_REVIEW:
        raise Conflict(_("Only a purchase that needs review can be set aside."))
    state = {"state": PurchaseState.SET_ASIDE}
    audit.update(purchase, state, actor=actor, action=vocabulary.SET_ASIDE, reason=reason)


def _lines_unless_known(session: Session, purchase: Purchase | None) -> list[Line]:
    if session.mode != "payment" or (purchase and purchase.credits):
        return []
    return stripe_gateway.lines(session.id)


def _lock_purchase(session: Session, *, now: datetime) -> Purchase:
    """The session's purchase, locked after its payment, and with the amount that Stripe charged."""
    payment: Payment | None = payment_lock(session.payment_intent) if session.payment_intent else None
    defaults = {"created_at": now, "is_live": session.is_live}
    purchase = lock(Purchase.objects.get_or_create(session_id=session.id, defaults=defaults)[0])
    if purchase.state != PurchaseState.CREDITED:
        purchase.payment = payment or purchase.payment
        purchase.amount_minor, purchase.currency = session.amount_minor, session.currency
        purchase.save(update_fields=["payment", "amount_minor", "currency"])
    return purchase


def _settle(
    purchase: Purchase,
    session: Session,
    lines: Sequence[Line],
    *,
    advertiser: str,
    credits: int | None,
    reason: str,
    actor: Actor,
    now: datetime,
) -> Purchase:
    advertiser = advertiser or (purchase.account.advertiser if purchase.account else session.advertiser)
    credits = credits or purchase.credits or _credits_of(lines)
    if lines:
        purchase.lines = [_line(line.price.id, line.name, line.count, line.price.credits) for line in lines]
        purchase.save(update_fields=["lines"])
    if problem := _problem(session, lines, advertiser=advertiser, credits=credits):
        is_foreign = problem in (Problem.NOT_A_PAYMENT, Problem.NOT_CREDITS)
        state = PurchaseState.SET_ASIDE if is_foreign else PurchaseState.NEEDS_REVIEW
        account = account_for(advertiser) if advertiser and not is_foreign else None
        return audit.update(purchase, {"state": state, "problem": problem, "account": account}, actor=actor)

    account = lock(account_for(advertiser))
    purchase.account, purchase.credits, purchase.credited_at = account, credits, now
    purchase.state, purchase.problem = PurchaseState.CREDITED, ""
    purchase.save()
    top_up(account, Kind.PURCHASE, credits, purchase=purchase, reason=reason, actor=actor, now=now)
    emit(
        vocabulary.PURCHASE_CREDITED,
        advertiser=advertiser,
        session_id=session.id,
        credits=credits,
        balance=account.balance,
        debt=account.debt,
    )
    take_back_what_is_due(purchase, now=now)
    return purchase


def _credits_of(lines: Sequence[Line]) -> int:
    """Zero if any line is unusable: a session is credited once, so a part would lose the rest."""
    if not all(line.price.credits for line in lines):
        return 0
    return sum(line.count * (line.price.credits or 0) for line in lines)


def _problem(session: Session, lines: Sequence[Line], *, advertiser: str, credits: int) -> Problem | None:
    if session.mode != "payment":
        return Problem.NOT_A_PAYMENT
    if advertiser:
        return None if credits else Problem.NO_QUANTITY
    sells_a_pack = (
        credits
        or any(line.price.has_quantity for line in lines)
        or Pack.objects.filter(price_id__in=[line.price.id for line in lines]).exists()
    )
    return Problem.NO_ADVERTISER if sells_a_pack else Problem.NOT_CREDITS


def _line(price_id: str, name: str, count: int, credits: int | None) -> Mapping[str, Any]:
    return {"price_id": price_id, "name": name, "count": count, "credits": credits}
