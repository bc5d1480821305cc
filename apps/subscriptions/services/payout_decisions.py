"""What finance does with a payout. Whatever could lead to a second payment asks the provider first."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _

from apps.audit import services as audit
from apps.audit.actors import Actor
from apps.common.database import lock
from apps.common.errors import Conflict, Unavailable
from apps.subscriptions import vocabulary
from apps.subscriptions.models import AwardStatus, Method, Payout, PayoutState
from apps.subscriptions.providers.base import Outcome, ProviderError, Report
from apps.subscriptions.selectors.week_sums import week_sum_outdated
from apps.subscriptions.services.payouts import payout_complete, payout_methods, payout_route, payouts_start
from apps.subscriptions.services.sending import payout_look_up


def payout_ask(*, payout: Payout) -> Report:
    try:
        return payout_look_up(payout)
    except ProviderError as error:
        raise Unavailable(
            _("The provider could not be asked (%(error)s). Try again later.") % {"error": error}
        ) from None


@transaction.atomic
def payout_stop(*, payout: Payout, reason: str, actor: Actor) -> None:
    if lock(payout).state not in Payout.AUTOMATIC:
        raise Conflict(_("This payout is no longer being sent."))
    audit.update(
        payout, {"state": PayoutState.STOPPED}, actor=actor, action=vocabulary.PAYOUT_STOPPED, reason=reason
    )


def payout_mark_paid(*, payout: Payout, reference: str, actor: Actor, now: datetime) -> None:
    with _at_rest(payout, now=now) as (payout, _report):
        payout_complete(
            payout,
            reference=reference,
            method=payout.method,
            action=vocabulary.PAYOUT_MARKED_PAID,
            actor=actor,
            now=now,
        )


def payout_cancel(*, payout: Payout, reason: str, actor: Actor, now: datetime) -> None:
    with _at_rest(payout, now=now) as (payout, _report):
        cancelled: dict[str, Any] = {"actor": actor, "action": vocabulary.CANCELLED, "reason": reason}
        audit.update(payout, {"state": PayoutState.CANCELLED}, **cancelled)
        audit.update(payout.award, {"status": AwardStatus.CANCELLED}, **cancelled)
        week_sum_outdated(payout.award.run_id)


def payout_retry(*, payout: Payout, reason: str, actor: Actor, now: datetime) -> None:
    """A refused or unsent payout goes to the courier's present number and method; a doubtful one as it was."""
    with _at_rest(payout, now=now) as (payout, report):
        if report.outcome == Outcome.PAID:
            raise Conflict(_("The provider has already paid another amount for this bonus."))
        if payout.state == PayoutState.STOPPED and payout.sent_at:
            if payout.method != Method.WAVE:
                raise Conflict(
                    _("Orange Money may have paid this, so it is never sent again. Check the statement.")
                )
            values: dict[str, Any] = {"state": PayoutState.SENT}
        else:
            values = _next_attempt(payout)
        payout = audit.update(
            payout,
            {**values, "problem": ""},
            actor=actor,
            action=vocabulary.PAYOUT_RETRIED,
            private=["request"],
            reason=reason,
        )
        payouts_start([payout])


def _next_attempt(payout: Payout) -> dict[str, Any]:
    driver = payout.award.driver
    route = payout_route(payout, driver, payout_methods([driver])[driver.pk])
    if route["state"] == PayoutState.BY_HAND:
        raise Conflict(
            _("No provider is configured for this courier's method, or they have no number. Pay by hand.")
        )
    return {**route, "attempt": payout.attempt + 1, "sent_at": None, "reference": ""}


@contextmanager
def _at_rest(payout: Payout, *, now: datetime) -> Iterator[tuple[Payout, Report]]:
    """The payout, locked, once nothing is sending it and the provider has just been asked."""
    seen = Payout.objects.get(pk=payout.pk)
    _check_stopped(seen, now=now)
    report = payout_ask(payout=seen)
    if report.outcome == Outcome.IN_PROGRESS:
        raise Conflict(_("The provider is still working on this payout. Wait for its answer."))
    with transaction.atomic():
        payout = lock(payout)
        _check_stopped(payout, now=now)
        if payout.attempt != seen.attempt:
            raise Conflict(_("Someone has just retried this payout."))
        yield payout, report


def _check_stopped(payout: Payout, *, now: datetime) -> None:
    if payout.state == PayoutState.PAID:
        raise Conflict(
            _("This payout is already paid (%(reference)s). Do not pay it again.")
            % {"reference": payout.reference}
        )
    if payout.state == PayoutState.CANCELLED:
        raise Conflict(_("This payout is cancelled."))
    if payout.state not in Payout.WITH_STAFF:
        raise Conflict(_("This payout is still being sent. Stop sending it first."))
    if payout.in_flight_until and payout.in_flight_until > now:
        raise Conflict(_("A call to the provider may still be on its way. Try again in a few minutes."))
