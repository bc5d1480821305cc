"""A payout's record: making it, and writing down what its provider said."""

import hashlib
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from django.db import transaction
from django.db.models import OuterRef, Subquery
from django.utils.translation import gettext as _

from apps.audit import services as audit
from apps.audit.actions import Action
from apps.audit.actors import SYSTEM, Actor
from apps.common.database import lock
from apps.outbox.jobs import enqueue, enqueue_many
from apps.subscriptions import vocabulary
from apps.subscriptions.models import (
    Award,
    AwardStatus,
    Driver,
    Method,
    Payment,
    PaymentStatus,
    Payout,
    PayoutControl,
    PayoutState,
)
from apps.subscriptions.providers.base import Outcome, Report
from apps.subscriptions.providers.mobile_money import PROVIDERS, can_pay_out
from apps.subscriptions.services.announcements import deliveries_announce


def payout_key(control: PayoutControl, award: Award) -> str:
    """Made of nothing that a restored backup could number differently."""
    identity = f"{control.installation_id} {award.run.week} {award.sequence} {award.driver.external_id}"
    return f"bonus{hashlib.sha256(identity.encode()).hexdigest()[:24]}"


def payout_methods(drivers: Sequence[Driver]) -> dict[int, str]:
    """The courier's choice, else the wallet they last paid from, else the first provider configured."""
    wallets = Payment.objects.filter(
        driver=OuterRef("pk"), status=PaymentStatus.COMPLETED, method__in=PROVIDERS
    )
    last_wallet = Subquery(wallets.order_by("-completed_at").values("method")[:1])
    undecided = Driver.objects.filter(pk__in=[driver.pk for driver in drivers if not driver.payout_method])
    usual = dict(undecided.values_list("pk", last_wallet))
    default = next(filter(can_pay_out, PROVIDERS), Method.CASH)
    return {driver.pk: driver.payout_method or usual[driver.pk] or default for driver in drivers}


def payout_route(payout: Payout, driver: Driver, method: str) -> dict[str, Any]:
    """The columns that say how an attempt is made. The body is stored before any call."""
    if not (driver.phone and can_pay_out(method)):
        return {"method": method, "state": PayoutState.BY_HAND, "request": {}}
    request = PROVIDERS[method].payout_request(
        key=payout.key, amount=payout.amount_minor, currency=payout.currency, phone=driver.phone
    )
    return {"method": method, "state": PayoutState.QUEUED, "request": request}


def payouts_create(awards: Sequence[Award], *, now: datetime) -> None:
    control, methods = PayoutControl.current(), payout_methods([award.driver for award in awards])
    payouts = []
    for award in awards:
        payout = Payout(
            award=award, key=payout_key(control, award), amount_minor=award.amount_minor, created_at=now
        )
        for name, value in payout_route(payout, award.driver, methods[award.driver_id]).items():
            setattr(payout, name, value)
        payouts.append(payout)
    Payout.objects.bulk_create(payouts)
    payouts_start([payout for payout in payouts if payout.state == PayoutState.QUEUED])


def payouts_start(payouts: Sequence[Payout]) -> None:
    enqueue_many(
        vocabulary.FOLLOW_PAYOUT,
        [{"payout_id": payout.pk} for payout in payouts if payout.method == Method.WAVE],
    )
    if any(payout.method == Method.ORANGE_MONEY for payout in payouts):
        orange_payouts_start()


def orange_payouts_start() -> None:
    # One at a time, so that a wrong PIN is tried once and not by every worker together.
    enqueue(vocabulary.SEND_ORANGE_PAYOUTS, lane="subscriptions.orange_payouts")


@transaction.atomic
def payout_take_report(payout: Payout, report: Report, *, now: datetime) -> Payout:
    """Record the provider's answer about the attempt that `payout` was read at."""
    attempt, method = payout.attempt, payout.method
    payout = lock(payout)
    Payout.objects.filter(pk=payout.pk).update(asked_at=now)
    if report.outcome == Outcome.PAID:
        return _take_paid(payout, report, method=method, now=now)
    if payout.attempt != attempt or payout.state not in (*Payout.AUTOMATIC, PayoutState.STOPPED):
        return payout
    match report.outcome:
        case Outcome.IN_PROGRESS:
            state = PayoutState.SENT if payout.state == PayoutState.QUEUED else payout.state
            return payout_move(payout, state=state, reference=report.reference, sent_at=payout.sent_at or now)
        case Outcome.REFUSED:
            problem = _("The provider refused it (%(code)s).") % {"code": report.code}
            return payout_move(payout, state=PayoutState.REFUSED, problem=problem)
        case Outcome.UNCLEAR:
            problem = _("The provider's answer (%(code)s) does not say whether it paid.") % {
                "code": report.code
            }
            return payout_move(payout, state=PayoutState.STOPPED, problem=problem)
    return payout


def payout_move(payout: Payout, **values: Any) -> Payout:
    return audit.update(payout, values, actor=SYSTEM, action=vocabulary.PAYOUT_MOVED)


def payout_complete(
    payout: Payout, *, reference: str, method: str, action: Action, actor: Actor, now: datetime
) -> Payout:
    """Call it with the payout locked."""
    paid = {"state": PayoutState.PAID, "reference": reference, "method": method}
    Payout.objects.filter(pk=payout.pk).update(**paid, paid_at=now, problem="")
    audit.record(actor, action, payout, before={"state": payout.state}, after=paid, at=now)
    Award.objects.filter(pk=payout.award_id).update(status=AwardStatus.DELIVERED, delivered_at=now)
    deliveries_announce([Award.objects.select_related("driver", "run").get(pk=payout.award_id)])
    return Payout.objects.get(pk=payout.pk)


def _take_paid(payout: Payout, report: Report, *, method: str, now: datetime) -> Payout:
    values = {"amount": f"{report.amount} {report.currency}", "reference": report.reference}
    if payout.state == PayoutState.PAID:
        if payout.reference == report.reference:
            return payout
        return payout_move(
            payout, problem=(_("The provider also paid %(amount)s (%(reference)s).") % values)[:255]
        )
    if report.is_for(payout.amount_minor, payout.currency):
        return payout_complete(
            payout,
            reference=report.reference,
            method=method,
            action=vocabulary.PAYOUT_PAID,
            actor=SYSTEM,
            now=now,
        )
    problem = _("The provider paid %(amount)s (%(reference)s), which is not this amount.") % values
    state = payout.state if payout.state == PayoutState.CANCELLED else PayoutState.STOPPED
    return payout_move(payout, state=state, problem=problem[:255])
