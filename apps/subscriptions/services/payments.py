"""Collecting a payment: its link, the provider's word on it, and staff's."""

import logging
from datetime import datetime, timedelta

from django.conf import settings
from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext as _

from apps.audit import services as audit
from apps.audit.actors import SYSTEM, Actor
from apps.common.database import lock, locked
from apps.common.errors import Conflict
from apps.outbox.jobs import enqueue, enqueue_many
from apps.subscriptions import vocabulary
from apps.subscriptions.errors import ProviderUnavailable
from apps.subscriptions.models import Driver, Payment, PaymentStatus
from apps.subscriptions.providers.base import Outcome, ProviderError, Report
from apps.subscriptions.providers.mobile_money import PROVIDERS, can_collect
from apps.subscriptions.selectors.subscriptions import covered_until
from apps.subscriptions.services.periods import periods_announce, renewal_time

logger = logging.getLogger(__name__)

POLL_BATCH = 5000
_POLL_WAITS = (timedelta(minutes=1), timedelta(minutes=30))
_LINKLESS_KEPT = timedelta(hours=24)
# A payment begun in a link's last seconds may take this long to show.
_LINK_GRACE = timedelta(minutes=15)
_LONGEST_IN_PROGRESS = timedelta(days=2)


def payment_link_fetch(*, payment: Payment, now: datetime) -> Payment:
    """Get the provider's link if it has none yet. Call it outside any transaction.

    Twin requests may each get one. Only the first is stored or ever shown, so only it can be paid.
    """
    if payment.link_url or payment.needs_staff or payment.status != PaymentStatus.PENDING:
        return payment
    row = Payment.objects.filter(pk=payment.pk, link_url="", status=PaymentStatus.PENDING)
    if not can_collect(payment.method):
        row.update(needs_staff=True, poll_at=None)
        return Payment.objects.get(pk=payment.pk)
    try:
        link = PROVIDERS[payment.method].link_create(
            reference=payment.public_id,
            amount=payment.amount_minor,
            currency=payment.currency,
            return_url=settings.PUBLIC_URL + reverse("subscriptions-return"),
            now=now,
        )
    except ProviderError as error:
        logger.warning("%s gave no link for %s: %s", payment.method, payment, error)
        raise ProviderUnavailable from error
    row.update(link_id=link.id, link_url=link.url, link_expires_at=link.expires_at)
    return Payment.objects.get(pk=payment.pk)


def payment_callback_note(*, method: str, payment_id: str, is_vouched_paid: bool) -> None:
    """A callback is only a reason to ask the provider.

    Money received for a payment that this database lacks, as after a restore, becomes a failed job.
    """
    if not payment_id.startswith(Payment.ID_PREFIX):
        return
    payment = Payment.objects.filter(public_id=payment_id).first()
    if payment is None:
        if is_vouched_paid:
            enqueue(vocabulary.CHECK_PAYMENT, key=payment_id, payment_id=payment_id)
    elif payment.method == method and (payment.completed_at is None or payment.is_confirmed_by_staff):
        enqueue(vocabulary.CHECK_PAYMENT, payment_id=payment_id)


@transaction.atomic
def payments_poll(*, now: datetime) -> int:
    """Queue a check of the payments that are due one. The older a payment, the longer until its next."""
    due = list(locked(Payment.objects.filter(poll_at__lte=now))[:POLL_BATCH])
    for payment in due:
        payment.poll_at = now + min(max((now - payment.initiated_at) / 4, _POLL_WAITS[0]), _POLL_WAITS[1])
    Payment.objects.bulk_update(due, ["poll_at"], batch_size=500)
    enqueue_many(vocabulary.CHECK_PAYMENT, [{"payment_id": payment.public_id} for payment in due])
    return len(due)


def payment_check(*, payment: Payment, now: datetime) -> None:
    """Ask the provider, and act on its answer. Raises ProviderError if there is none."""
    report = Report(Outcome.NOT_FOUND)
    if payment.link_url:
        if not can_collect(payment.method):
            report = Report(Outcome.UNCLEAR)
        else:
            report = PROVIDERS[payment.method].payment_find(
                reference=payment.public_id, link_id=payment.link_id
            )
    with transaction.atomic():
        payment = _with_driver_locked(payment)
        if report.outcome == Outcome.PAID:
            _take_paid(payment, report, now=now)
            return
        if not _is_over(payment, report, now=now):
            return
        Payment.objects.filter(pk=payment.pk).update(poll_at=None)
        if payment.status != PaymentStatus.PENDING:
            return
        if report.outcome in (Outcome.UNCLEAR, Outcome.IN_PROGRESS):
            _flag(payment, _("The provider gave no final answer. Look the payment up in its portal."))
        else:
            payment_close(payment, PaymentStatus.EXPIRED, actor=SYSTEM, now=now)


@transaction.atomic
def payment_confirm(*, payment: Payment, reference: str, actor: Actor, now: datetime) -> Payment:
    """Staff's word that the money came. Confirming again changes nothing."""
    payment = _with_driver_locked(payment)
    if payment.status == PaymentStatus.COMPLETED:
        return payment
    return _complete(payment, reference, is_by_staff=True, actor=actor, now=now)


@transaction.atomic
def payment_dismiss(*, payment: Payment, reason: str, actor: Actor, now: datetime) -> None:
    """Take a payment off staff's list. If it is unpaid, its purchase is dropped."""
    payment = _with_driver_locked(payment)
    if not payment.needs_staff:
        raise Conflict(_("This payment no longer waits for staff."))
    if payment.status == PaymentStatus.PENDING:
        payment_close(payment, PaymentStatus.CANCELLED, reason=reason, actor=actor, now=now)
    audit.update(
        payment, {"needs_staff": False}, actor=actor, action=vocabulary.PAYMENT_SETTLED, reason=reason
    )


def payment_close(
    payment: Payment, status: PaymentStatus, *, reason: str = "", actor: Actor, now: datetime
) -> None:
    """Drop an unpaid purchase, with its driver locked. If its link is paid after all, that is honoured."""
    closed = {"status": status, "needs_staff": bool(payment.problem)}
    audit.update(payment, closed, actor=actor, action=vocabulary.PAYMENT_CLOSED, reason=reason)
    audit.update(
        payment.subscription, {"cancelled_at": now}, actor=actor, action=vocabulary.CANCELLED, reason=reason
    )


def _with_driver_locked(payment: Payment) -> Payment:
    lock(Driver(pk=payment.driver_id))
    return Payment.objects.select_related("subscription__driver").get(pk=payment.pk)


def _is_over(payment: Payment, report: Report, *, now: datetime) -> bool:
    if report.outcome in (Outcome.REFUSED, Outcome.UNCLEAR):
        return True
    if payment.link_expires_at is None:
        return payment.status != PaymentStatus.PENDING or now >= payment.initiated_at + _LINKLESS_KEPT
    grace = _LONGEST_IN_PROGRESS if report.outcome == Outcome.IN_PROGRESS else _LINK_GRACE
    return now >= payment.link_expires_at + grace


def _take_paid(payment: Payment, report: Report, *, now: datetime) -> None:
    Payment.objects.filter(pk=payment.pk).update(poll_at=None)
    values = {"amount": f"{report.amount} {report.currency}", "reference": report.reference}
    if payment.status == PaymentStatus.COMPLETED:
        if payment.is_confirmed_by_staff and payment.reference != report.reference:
            _flag(
                payment,
                _("The provider also received %(amount)s (%(reference)s). The driver may have paid twice.")
                % values,
            )
    elif report.is_for(payment.amount_minor, payment.currency):
        _complete(payment, report.reference, is_by_staff=False, actor=SYSTEM, now=now)
    else:
        _flag(
            payment, _("The provider received %(amount)s (%(reference)s), which is not the price.") % values
        )


def _flag(payment: Payment, problem: str) -> None:
    # Once for each problem, or a repeated callback would bring back what staff have settled.
    if not payment.problem or (
        payment.status == PaymentStatus.COMPLETED and payment.problem != problem[:255]
    ):
        audit.update(
            payment,
            {"problem": problem[:255], "needs_staff": True},
            actor=SYSTEM,
            action=vocabulary.PAYMENT_FLAGGED,
        )


def _complete(payment: Payment, reference: str, *, is_by_staff: bool, actor: Actor, now: datetime) -> Payment:
    subscription = payment.subscription
    subscription.starts_at = covered_until([payment.driver_id], now=now)[payment.driver_id]
    subscription.ends_at = subscription.starts_at + timedelta(days=subscription.days)
    subscription.cancelled_at, subscription.renew_at = None, renewal_time(subscription)
    subscription.save(update_fields=["starts_at", "ends_at", "cancelled_at", "renew_at"])
    periods_announce([subscription], actor=actor)
    paid = {"status": PaymentStatus.COMPLETED, "reference": reference}
    Payment.objects.filter(pk=payment.pk).update(
        **paid, completed_at=now, needs_staff=False, is_confirmed_by_staff=is_by_staff
    )
    audit.record(
        actor,
        vocabulary.PAYMENT_CONFIRMED,
        payment,
        before={"status": payment.status},
        after={**paid, "amount_minor": payment.amount_minor},
        at=now,
    )
    return Payment.objects.get(pk=payment.pk)
