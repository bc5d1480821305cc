"""The figures on the list of bonus weeks, which would otherwise add up every bonus of a season."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from django.core.cache import cache
from django.db.models import Count, Sum
from redis import RedisError

from apps.subscriptions.models import Award, BonusRun

LARGE_WEEK = 5000
KEPT_SECONDS = 600


class WeekSum(NamedTuple):
    bonuses: int = 0
    cash_minor: int = 0


def week_sums(runs: Sequence[BonusRun]) -> dict[int, WeekSum]:
    """By run. A large week that is distributed seldom changes, so its sum may be ten minutes old."""
    keys = {
        run.pk: f"subscriptions.week.{run.pk}.{run.calculations}.{run.distributed_at.timestamp()}"
        for run in runs
        if run.distributed_at and not run.due_at
    }
    kept = {}
    with suppress(RedisError):
        kept = cache.get_many(keys.values())
    sums = {run_id: WeekSum(*kept[key]) for run_id, key in keys.items() if key in kept}
    awards = Award.objects.filter(
        run__in=[run for run in runs if run.pk not in sums], status__in=Award.COMMITTED
    )
    for run_id, count, cash in awards.values_list("run").annotate(Count("pk"), Sum("amount_minor")):
        sums[run_id] = WeekSum(count, cash)
        if run_id in keys and count >= LARGE_WEEK:
            with suppress(RedisError):
                cache.set(keys[run_id], (count, cash), KEPT_SECONDS)
    return {run.pk: sums.get(run.pk, WeekSum()) for run in runs}
