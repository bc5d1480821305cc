"""An article's entries, flattened into the prices that follow one another."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

from apps.common.money import Money
from apps.common.periods import add_local_days
from apps.pricing.models import Price

REFERENCE_DAYS = 30


class Step(NamedTuple):
    """From `at` until the next step, this is the price; None means that there is none."""

    at: datetime
    price: Price | None


def steps_of(entries: Iterable[Price]) -> list[Step]:
    waiting = sorted(entries, key=lambda price: (price.starts_at, price.pk), reverse=True)
    moments = {moment for price in waiting for moment in (price.starts_at, price.ends_at) if moment}
    started: list[Price] = []
    steps: list[Step] = []
    for moment in sorted(moments):
        while waiting and waiting[-1].starts_at <= moment:
            started.append(waiting.pop())
        while started and started[-1].ends_at and started[-1].ends_at <= moment:
            started.pop()
        winner = started[-1] if started else None
        if not steps or steps[-1].price is not winner:
            steps.append(Step(moment, winner))
    return steps


def lowest_before_current(steps: Sequence[Step], *, now: datetime) -> Money | None:
    """The lowest price in the 30 days before the current one last took effect."""
    past = [step for step in steps if step.at <= now]
    if not past or past[-1].price is None:
        return None
    since = add_local_days(past[-1].at, -REFERENCE_DAYS)
    held = [step.price.amount for step, following in pairwise(past) if step.price and following.at > since]
    return min(held, key=lambda amount: amount.minor, default=None)
