"""Sends payouts and follows them, so that none goes out twice.

Each is looked up before it is first sent, because a restored database forgets what was paid. Wave is
then asked again under the same key until it answers. Orange has no such key, so it gets one call.
"""

from collections.abc import Collection
from dataclasses import replace
from datetime import datetime, timedelta

from django.conf import settings
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.common.database import lock
from apps.common.periods import day_start
from apps.outbox.jobs import enqueue
from apps.subscriptions import vocabulary
from apps.subscriptions.models import Method, Payout, PayoutControl, PayoutState
from apps.subscriptions.providers import orange_money, wave
from apps.subscriptions.providers.base import NotReached, Outcome, ProviderError, Report
from apps.subscriptions.providers.mobile_money import PROVIDERS, can_pay_out
from apps.subscriptions.services.payout_switch import orange_halt
from apps.subscriptions.services.payouts import orange_payouts_start, payout_move, payout_take_report

ORANGE_BATCH = 50
ORANGE_UNSEEN_LIMIT = timedelta(minutes=15)
# Orange settles within a day.
FOLLOWED_FOR = timedelta(hours=26)
_FOLLOW_WAITS = (timedelta(seconds=5), timedelta(minutes=15))


def payout_follow(*, payout_id: int) -> timedelta | None:
    """Take the payout's next step. Returns how long to wait for another, or None if there is none."""
    payout = Payout.objects.get(pk=payout_id)
    try:
        _step(payout)
    except ProviderError as error:
        _note_silence(payout, error)
        raise
    payout, now = Payout.objects.get(pk=payout_id), timezone.now()
    if payout.sent_at and _is_followed(payout, now=now):
        return min(max((now - payout.sent_at) / 2, _FOLLOW_WAITS[0]), _FOLLOW_WAITS[1])
    return None


def orange_payouts_send() -> None:
    """Send one batch. Raises ProviderError while Orange cannot be reached."""
    queued = Payout.objects.filter(state=PayoutState.QUEUED, method=Method.ORANGE_MONEY)
    pin = ""
    for payout in queued.order_by("pk")[:ORANGE_BATCH]:
        if PayoutControl.current().blocks(Method.ORANGE_MONEY):
            return
        try:
            if _is_still_owed(payout):
                pin = pin or orange_money.encrypted_pin()
                _send_by_orange(payout, pin)
        except ProviderError as error:
            _note_silence(payout, error)
            raise
    if queued.exists():
        orange_payouts_start()


def payout_look_up(payout: Payout) -> Report:
    """Ask its provider, and record the answer.

    A restore pauses payouts, and may have forgotten an attempt made by another method. So a week
    that began before the last pause is looked up at every provider.
    """
    report = Report(Outcome.NOT_FOUND)
    if can_pay_out(payout.method):
        report = PROVIDERS[payout.method].payout_find(key=payout.key, transaction_id=payout.reference)
        payout_take_report(payout, report, now=timezone.now())
    paused_at = PayoutControl.current().last_paused_at
    if report.outcome == Outcome.NOT_FOUND and paused_at and day_start(payout.award.run.week) <= paused_at:
        for method in filter(can_pay_out, PROVIDERS.keys() - {payout.method}):
            report = PROVIDERS[method].payout_find(key=payout.key)
            if report.outcome != Outcome.NOT_FOUND:
                elsewhere = Payout(pk=payout.pk, attempt=payout.attempt, method=method)
                is_paid = report.outcome == Outcome.PAID
                payout_take_report(
                    elsewhere,
                    report if is_paid else replace(report, outcome=Outcome.UNCLEAR),
                    now=timezone.now(),
                )
                break
    return report


def _step(payout: Payout) -> None:
    now = timezone.now()
    is_blocked = PayoutControl.current().blocks(payout.method)
    if payout.state == PayoutState.QUEUED:
        # Resuming starts queued payouts again, so a blocked one needs no job waiting on it.
        if payout.method == Method.WAVE and not is_blocked and _is_still_owed(payout):
            _send_by_wave(payout)
    elif not _is_followed(payout, now=now):
        return
    elif not can_pay_out(payout.method):
        _stop(payout, _("Its provider is no longer configured, so its outcome is unknown."))
    elif (
        payout.method == Method.WAVE
        and payout.state == PayoutState.SENT
        and not payout.reference
        and not is_blocked
    ):
        _send_by_wave(payout)
    else:
        outcome = payout_look_up(payout).outcome
        limit = ORANGE_UNSEEN_LIMIT if outcome == Outcome.NOT_FOUND else FOLLOWED_FOR
        if payout.method == Method.ORANGE_MONEY and payout.sent_at and now >= payout.sent_at + limit:
            _stop(payout, _("Orange Money has not confirmed it. Look for it in the account's statement."))


def _is_followed(payout: Payout, *, now: datetime) -> bool:
    if payout.state == PayoutState.STOPPED:
        return payout.sent_at is not None and now < payout.sent_at + FOLLOWED_FOR
    return payout.state == PayoutState.SENT


def _is_still_owed(payout: Payout) -> bool:
    if not can_pay_out(payout.method):
        with transaction.atomic():
            if lock(payout).state == PayoutState.QUEUED:
                payout_move(payout, state=PayoutState.BY_HAND)
        return False
    outcome = payout_look_up(payout).outcome
    if outcome == Outcome.IN_PROGRESS and payout.method == Method.ORANGE_MONEY:
        enqueue(vocabulary.FOLLOW_PAYOUT, payout_id=payout.pk)
    return outcome == Outcome.NOT_FOUND


def _send_by_wave(payout: Payout) -> None:
    if claimed := _claim(payout, among=Payout.AUTOMATIC):
        _take_answer(
            claimed, wave.payout_send(key=claimed.key, attempt=claimed.attempt, request=claimed.request)
        )


def _send_by_orange(payout: Payout, pin: str) -> None:
    with transaction.atomic():
        claimed = _claim(payout, among=[PayoutState.QUEUED])
        if claimed is None:
            return
        # Written with the claim, so that the payout is followed even if this worker dies in the call.
        enqueue(vocabulary.FOLLOW_PAYOUT, run_at=timezone.now() + _FOLLOW_WAITS[0], payout_id=payout.pk)
    try:
        report = orange_money.payout_send(request=claimed.request, pin=pin)
    except NotReached:
        _unclaim(claimed)
        raise
    if report.outcome == Outcome.WRONG_PIN:
        with transaction.atomic():
            orange_halt(code=report.code)
            _unclaim(claimed)
    else:
        _take_answer(claimed, report)


@transaction.atomic
def _claim(payout: Payout, *, among: Collection[PayoutState]) -> Payout | None:
    """Commit that a call is about to be made, unless someone has changed the payout since it was read."""
    fresh, now = lock(payout), timezone.now()
    if (
        fresh.state not in among
        or fresh.attempt != payout.attempt
        or PayoutControl.current().blocks(fresh.method)
    ):
        return None
    fresh = payout_move(fresh, state=PayoutState.SENT, sent_at=fresh.sent_at or now)
    # A call may wait to connect, write and read, and may need a token first.
    fresh.in_flight_until = now + timedelta(seconds=6 * settings.SUBSCRIPTIONS_PROVIDER_TIMEOUT_SECONDS + 60)
    fresh.save(update_fields=["in_flight_until"])
    return fresh


@transaction.atomic
def _unclaim(claimed: Payout) -> None:
    """The call certainly had no effect."""
    payout = lock(claimed)
    if payout.attempt == claimed.attempt and payout.state in (PayoutState.SENT, PayoutState.STOPPED):
        state = PayoutState.QUEUED if payout.state == PayoutState.SENT else payout.state
        payout_move(payout, state=state, sent_at=None, in_flight_until=None)


@transaction.atomic
def _take_answer(claimed: Payout, report: Report) -> None:
    payout_take_report(claimed, report, now=timezone.now())
    Payout.objects.filter(pk=claimed.pk, in_flight_until=claimed.in_flight_until).update(in_flight_until=None)


@transaction.atomic
def _stop(payout: Payout, problem: str) -> None:
    fresh = lock(payout)
    if fresh.state == PayoutState.SENT and fresh.attempt == payout.attempt:
        payout_move(fresh, state=PayoutState.STOPPED, problem=problem)


def _note_silence(payout: Payout, error: ProviderError) -> None:
    problem = _("The provider gave no usable answer (%(error)s).") % {"error": error}
    Payout.objects.filter(pk=payout.pk, state__in=Payout.AUTOMATIC).update(problem=problem[:255])
