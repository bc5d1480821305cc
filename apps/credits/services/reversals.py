"""Refunds and disputes.

News only moves a stored state forward, and the credits owed are then worked out afresh from all that
is stored. So events may come twice, in any order, or before their purchase.
"""

from datetime import datetime
from typing import Any

from django.db import transaction
from django.db.models import QuerySet, Sum

from apps.audit.actors import SYSTEM
from apps.common.database import lock, locked
from apps.credits import stripe_gateway
from apps.credits.models import Account, Entry, Kind, Payment, Purchase, PurchaseState, Reversal, ReversalKind
from apps.credits.selectors.purchases import credits_due_back
from apps.credits.services.ledger import post
from apps.credits.stripe_objects import MoneyBack
from apps.credits.vocabulary import PURCHASE_REVERSED
from apps.outbox.events import emit


def payment_lock(intent_id: str) -> Payment:
    return lock(Payment.objects.get_or_create(intent_id=intent_id)[0])


@transaction.atomic
def charge_note_refunded(*, charge: MoneyBack, now: datetime) -> None:
    payment = payment_lock(charge.payment_intent)
    payment.reported_refunded_minor = max(payment.reported_refunded_minor, charge.amount_minor)
    payment.save()
    _rebalance(payment, now=now)


def reversal_note(*, kind: ReversalKind, news: MoneyBack, now: datetime) -> None:
    stored = Reversal.objects.filter(stripe_id=news.id).first()
    is_current = False
    if stored and kind == ReversalKind.DISPUTE and _contradicts(stored.status, news.status):
        # A decision can be appealed and overturned, and events do not say which came last.
        current = stripe_gateway.disputes(payment_intent=news.payment_intent)
        news, is_current = next((dispute for dispute in current if dispute.id == news.id), news), True
    with transaction.atomic():
        payment = payment_lock(news.payment_intent)
        values = {"amount_minor": news.amount_minor, "status": news.status}
        defaults = {"payment": payment, "kind": kind, "created_at": now, **values}
        reversal = Reversal.objects.get_or_create(stripe_id=news.id, defaults=defaults)[0]
        if is_current or _progress(news.status) >= _progress(reversal.status):
            Reversal.objects.filter(pk=reversal.pk).update(**values)
        _rebalance(payment, now=now)


def take_back_what_is_due(purchase: Purchase, *, now: datetime) -> None:
    """Bring a locked, credited purchase in line with the money that went back."""
    change = credits_due_back(purchase) - purchase.taken_back
    if not change:
        return
    account = locked(Account.objects.filter(pk=purchase.account_id or 0)).get()
    cause: dict[str, Any] = {"purchase": purchase, "actor": SYSTEM, "now": now}
    if change > 0:
        _take_back(account, purchase, change, cause)
    else:
        _give_back(account, -change, cause)
    purchase.taken_back += change
    purchase.save(update_fields=["taken_back"])
    emit(
        PURCHASE_REVERSED,
        advertiser=account.advertiser,
        session_id=purchase.session_id,
        credits=-change,
        balance=account.balance,
        debt=account.debt,
    )


def _take_back(account: Account, purchase: Purchase, credits: int, cause: dict[str, Any]) -> None:
    held = min(account.balance, credits)
    post(account, Kind.TAKE_BACK, -held, debt_change=credits - held, **cause)
    # Credits that a deletion forfeited were never spent, so they leave no debt.
    if excused := min(credits - held, _forfeited_since(account, purchase)):
        post(account, Kind.FORFEIT, 0, debt_change=-excused, **cause)


def _give_back(account: Account, credits: int, cause: dict[str, Any]) -> None:
    """Undo a take-back. What a deletion excused is forfeited after all."""
    excused = -_sum(account.entries.filter(purchase=cause["purchase"], kind=Kind.FORFEIT), "debt_change")
    if forfeited := min(credits, excused):
        post(account, Kind.FORFEIT, 0, debt_change=forfeited, **cause)
    settled = min(account.debt, credits)
    post(account, Kind.RETURN, credits - settled, debt_change=-settled, **cause)


def _forfeited_since(account: Account, purchase: Purchase) -> int:
    credited = purchase.entries.get(kind=Kind.PURCHASE)
    forfeitures = account.entries.filter(kind=Kind.FORFEIT, pk__gt=credited.pk)
    return max(0, _sum(forfeitures, "debt_change") - _sum(forfeitures, "amount"))


def _sum(entries: QuerySet[Entry], column: str) -> int:
    return entries.aggregate(total=Sum(column, default=0))["total"]


def _rebalance(payment: Payment, *, now: datetime) -> None:
    if purchase := locked(Purchase.objects.filter(payment=payment, state=PurchaseState.CREDITED)).first():
        take_back_what_is_due(purchase, now=now)


def _progress(status: str) -> int:
    """Even a refund that succeeded can fail later, and a lost dispute can be won late."""
    return 2 if status in Reversal.UNDONE else 1 if status in ("succeeded", "lost") else 0


def _contradicts(stored: str, heard: str) -> bool:
    return stored != heard and all(_progress(s) or s.startswith("appeal_") for s in (stored, heard))
