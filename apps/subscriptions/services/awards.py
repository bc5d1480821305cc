"""Staff's decisions on single awards."""

from datetime import date, datetime

from django.db import transaction
from django.db.models import Max
from django.utils.translation import gettext as _

from apps.audit import services as audit
from apps.audit.actors import Actor
from apps.common.database import lock
from apps.common.errors import Conflict, InvalidInput
from apps.common.periods import local_day
from apps.outbox.jobs import enqueue
from apps.subscriptions import vocabulary
from apps.subscriptions.errors import BonusAlreadyGiven, NotACourier
from apps.subscriptions.models import Award, AwardStatus, BonusRun, BonusType, Driver, Rules
from apps.subscriptions.selectors.performance import performance_of
from apps.subscriptions.selectors.week_sums import week_sum_outdated
from apps.subscriptions.services.calculation import run_locked
from apps.subscriptions.services.distribution import awards_deliver
from apps.subscriptions.weeks import last_finished_week, week_of, week_period


@transaction.atomic
def bonus_give(
    *,
    driver: Driver,
    bonus_type: str,
    amount: int,
    description: str,
    day: date | None = None,
    is_extra: bool = False,
    actor: Actor,
    now: datetime,
) -> Award:
    """Give a bonus at once, in place of the week's award unless it is an extra."""
    if not driver.is_courier:
        raise NotACourier
    is_cash = bonus_type == BonusType.CASH
    if is_cash != (amount > 0):
        raise InvalidInput(
            _("A cash bonus needs an amount.") if is_cash else _("Free time has no amount."), field="amount"
        )
    if day and week_of(day) > local_day(now):
        raise InvalidInput(_("That week has not begun."), field="week")
    run, rules = run_locked(week_of(day) if day else last_finished_week(now)), Rules.current()
    given = run.awards.filter(driver=driver)
    if is_extra:
        award = Award(
            run=run, driver=driver, sequence=(given.aggregate(last=Max("sequence"))["last"] or 0) + 1
        )
    else:
        award = given.filter(sequence=0).first() or Award(run=run, driver=driver)
        if award.is_by_hand or award.status not in Award.UNDISTRIBUTED or hasattr(award, "payout"):
            raise BonusAlreadyGiven
    done = performance_of(driver, week_period(run.week), cap=rules.max_daily_rides)
    prize = {"type": bonus_type, "amount_minor": amount, "free_hours": 0 if is_cash else rules.free_hours}
    replaced = {name: getattr(award, name) for name in prize} if award.pk else {}
    award.type, award.amount_minor, award.free_hours = bonus_type, amount, 0 if is_cash else rules.free_hours
    award.rides, award.earnings_minor, award.description = done.rides, done.earnings, description
    award.status, award.is_by_hand, award.is_announced = AwardStatus.PLANNED, True, False
    award.save()
    # The description is written to the courier and may name them, so it stays on the award.
    audit.record(actor, vocabulary.AWARD_GIVEN, award, before=replaced, after=prize, at=now)
    awards_deliver([award], actor=actor, now=now)
    return Award.objects.get(pk=award.pk)


@transaction.atomic
def award_hold(*, award: Award, reason: str, actor: Actor) -> None:
    _require(award, AwardStatus.PLANNED)
    audit.update(
        award, {"status": AwardStatus.HELD}, actor=actor, action=vocabulary.AWARD_HELD, reason=reason
    )


@transaction.atomic
def award_cancel(*, award: Award, reason: str, actor: Actor) -> None:
    _require(award, AwardStatus.PLANNED, AwardStatus.HELD)
    audit.update(
        award, {"status": AwardStatus.CANCELLED}, actor=actor, action=vocabulary.CANCELLED, reason=reason
    )


@transaction.atomic
def award_release(*, award: Award, reason: str, actor: Actor, now: datetime) -> None:
    """It goes out with its week, or at once if the week has gone."""
    run = _require(award, AwardStatus.HELD)
    audit.update(
        award, {"status": AwardStatus.PLANNED}, actor=actor, action=vocabulary.AWARD_RELEASED, reason=reason
    )
    is_under_way = run.due_at <= now if run.due_at else run.distributed_at is not None
    if is_under_way:
        BonusRun.objects.filter(pk=run.pk).update(due_at=now)
        enqueue(vocabulary.DISTRIBUTE_RUN, run_id=run.pk)
    else:
        enqueue(vocabulary.ANNOUNCE_AWARDS, run_id=run.pk)


def _require(award: Award, *statuses: AwardStatus) -> BonusRun:
    run = lock(BonusRun(pk=award.run_id))
    week_sum_outdated(run.pk)
    award = lock(award)
    if award.status not in statuses:
        message = _("This cannot be done, because the bonus is now “%(status)s”.")
        raise Conflict(message % {"status": award.get_status_display()})
    return run
