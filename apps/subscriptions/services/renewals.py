"""Auto-renew. Mobile money cannot be debited unasked, so it opens the next payment and sends its link."""

from datetime import datetime

from django.db import transaction

from apps.audit.actors import SYSTEM
from apps.outbox.events import emit
from apps.outbox.jobs import enqueue
from apps.subscriptions import vocabulary, wording
from apps.subscriptions.models import DAILY, Method, Origin, Payment, PaymentStatus, Plan, Sms, Subscription
from apps.subscriptions.selectors.subscriptions import covered_until, open_payment
from apps.subscriptions.services.messages import sms_queue
from apps.subscriptions.services.payments import payment_link_fetch
from apps.subscriptions.services.periods import renewal_notice, with_driver_locked
from apps.subscriptions.services.purchases import renewal_open


def renewals_open(*, now: datetime) -> None:
    for subscription in list(Subscription.objects.filter(renew_at__lte=now).only("driver")):
        with transaction.atomic():
            subscription = with_driver_locked(subscription)
            if subscription.renew_at and subscription.renew_at <= now:
                Subscription.objects.filter(pk=subscription.pk).update(renew_at=_renew(subscription, now=now))


def renewal_send(*, payment: Payment, now: datetime) -> None:
    payment = payment_link_fetch(payment=payment, now=now)
    with transaction.atomic():
        unsent = Payment.objects.filter(pk=payment.pk, status=PaymentStatus.PENDING, is_announced=False)
        if not unsent.update(is_announced=True):
            return
        sms_queue(
            [
                Sms(
                    driver=payment.driver,
                    text=wording.renewal_sms(payment.subscription, payment.link_url),
                    is_urgent=True,
                )
            ]
        )
        emit(
            vocabulary.RENEWAL_OPENED,
            subscription_id=payment.subscription.public_id,
            driver_id=payment.driver.external_id,
            payment_id=payment.public_id,
            payment_url=payment.link_url or None,
        )


def _renew(subscription: Subscription, *, now: datetime) -> datetime | None:
    """Returns when to look at it again, if ever."""
    driver = subscription.driver
    if driver.subscriptions.filter(origin=Origin.PURCHASE, ends_at__gt=subscription.ends_at).exists():
        return None
    # Free time added since puts the renewal off.
    due_at = covered_until([driver.pk], now=now)[driver.pk] - renewal_notice(subscription)
    if due_at > now:
        return due_at
    if open_payment(driver):
        # The driver is buying already; if that comes to nothing in time, the renewal still opens.
        return now if subscription.ends_at and subscription.ends_at > now else None
    plan = Plan.objects.filter(
        type=DAILY if driver.is_courier else subscription.plan_type, is_available=True
    ).first()
    if plan is None:
        sms_queue([Sms(driver=driver, text=wording.plan_withdrawn_sms(subscription), is_urgent=True)])
        return None
    last_paid = driver.payments.filter(status=PaymentStatus.COMPLETED).order_by("pk").last()
    method = last_paid.method if last_paid else driver.payout_method or Method.CASH
    payment = renewal_open(
        subscription=subscription, plan=plan, method=method, auto_renew=True, actor=SYSTEM, now=now
    )
    Subscription.objects.filter(pk=payment.subscription_id).update(is_automatic_renewal=True)
    enqueue(vocabulary.SEND_RENEWAL, payment_id=payment.public_id)
    return None
