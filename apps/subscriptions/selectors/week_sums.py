"""The figures on the list of bonus weeks, which would otherwise add up every bonus of a season."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from django.core.cache import cache
from django.db import transaction
from django.db.models import Count, Sum
from redis import RedisError

from apps.subscriptions.models import Award, BonusRun

LARGE_WEEK = 5000
# The longest that a sum stays wrong if it was stored just as its week changed, or the cache missed the news.
KEPT_SECONDS = 600


class WeekSum(NamedTuple):
    bonuses: int = 0
    cash_minor: int = 0


def week_sums(runs: Sequence[BonusRun]) -> dict[int, WeekSum]:
    """By run. A large week's sum is kept until the week changes."""
    kept = {}
    with suppress(RedisError):
        kept = cache.get_many([_key(run.pk) for run in runs])
    sums = {run.pk: WeekSum(*kept[_key(run.pk)]) for run in runs if _key(run.pk) in kept}
    awards = Award.objects.filter(
        run__in=[run for run in runs if run.pk not in sums], status__in=Award.COMMITTED
    )
    for run_id, count, cash in awards.values_list("run").annotate(Count("pk"), Sum("amount_minor")):
        sums[run_id] = WeekSum(count, cash)
        if count >= LARGE_WEEK:
            with suppress(RedisError):
                cache.set(_key(run_id), (count, cash), KEPT_SECONDS)
    return {run.pk: sums.get(run.pk, WeekSum()) for run in runs}


def week_sum_outdated(run_id: int) -> None:
    """Call it in any transaction that changes which of the week's bonuses count, or their amounts."""
    transaction.on_commit(partial(_forget, run_id))


def _forget(run_id: int) -> None:
    with suppress(RedisError):
        cache.delete(_key(run_id))


def _key(run_id: int) -> str:
    return f"subscriptions.week.{run_id}"
