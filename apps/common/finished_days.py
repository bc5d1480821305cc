from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime

from django.core.cache import cache
from redis import RedisError

from apps.common.periods import Period, day_start, local_day

KEPT_SECONDS = 3600
# A smaller total is quick to work out, so it is never stale.
LARGE_TOTAL = 5000

ByDay = dict[date, int]


def with_finished_days_kept(
    name: str, period: Period, by_day: Callable[[Period], ByDay], *, now: datetime
) -> ByDay:
    """`by_day(period)`, for a figure that seldom changes once its day is over. Today's is always current."""
    midnight = min(max(day_start(local_day(now)), period.start), period.end)
    key = f"{name}.{period.start.isoformat()}.{midnight.isoformat()}"
    if midnight == period.start:
        return by_day(period)
    finished: ByDay | None = None
    with suppress(RedisError):
        finished = cache.get(key)
    if finished is None:
        finished = by_day(Period(period.start, midnight))
        if sum(finished.values()) >= LARGE_TOTAL:
            with suppress(RedisError):
                cache.set(key, finished, KEPT_SECONDS)
    return finished | (by_day(Period(midnight, period.end)) if midnight < period.end else {})
