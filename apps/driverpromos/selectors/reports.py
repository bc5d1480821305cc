from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Generic, Literal, TypeVar

from django.contrib.auth.models import User
from django.db.models import Count, QuerySet
from django.utils import timezone

from apps.common.day_counts import count_by_day
from apps.common.finished_days import with_finished_days_kept
from apps.common.periods import Period
from apps.driverpromos.models import Promocode
from apps.driverpromos.values import Driver

Who = TypeVar("Who")
Step = Literal["created_at", "begin_at", "first_used_at"]
# Issued, activated and used. A promocode counts in the period in which it took each step.
STEPS: tuple[Step, ...] = ("created_at", "begin_at", "first_used_at")
MOST_RANKED = 25


@dataclass(frozen=True)
class Ranked(Generic[Who]):
    who: Who
    count: int
    # The average of everyone else, so that an outlier does not hide itself by raising it.
    usual: float | None


def by_day(step: Step, period: Period) -> dict[date, int]:
    counted = partial(count_by_day, Promocode.objects.all(), step)
    return with_finished_days_kept(f"driverpromos.{step}", period, counted, now=timezone.now())


def by_series(period: Period) -> dict[tuple[str, str], list[int]]:
    """Each type and series, with its count for each of STEPS."""
    counts: dict[tuple[str, str], list[int]] = defaultdict(lambda: [0] * len(STEPS))
    for place, step in enumerate(STEPS):
        for kind, series_id, count in (
            _taking(step, period).values_list("type", "series_id").annotate(count=Count("*"))
        ):
            counts[kind, series_id][place] = count
    return dict(sorted(counts.items()))


def activations_by_driver(period: Period) -> list[Ranked[Driver]]:
    activated = _taking("begin_at", period)
    counted = activated.values_list("driver_profile_id", "park_id").annotate(count=Count("*"))
    total, drivers = activated.count(), counted.count()
    return [
        Ranked(Driver(park_id, profile_id), count, _average_of_others(count, total, drivers))
        for profile_id, park_id, count in counted.order_by("-count", "driver_profile_id")[:MOST_RANKED]
    ]


def issues_by_agent(period: Period) -> list[Ranked[User | None]]:
    """Copies of common codes are left out, because drivers add those themselves."""
    issued = _taking("created_at", period).filter(common=None)
    counted = list(
        issued.values_list("created_by").annotate(count=Count("*")).order_by("-count", "created_by")
    )
    total, top = sum(count for _agent, count in counted), counted[:MOST_RANKED]
    agents = User.objects.in_bulk([agent for agent, _count in top if agent])
    return [Ranked(agents.get(agent), n, _average_of_others(n, total, len(counted))) for agent, n in top]


def _taking(step: Step, period: Period) -> QuerySet[Promocode]:
    return Promocode.objects.filter(**period.lookups(step))


def _average_of_others(count: int, total: int, people: int) -> float | None:
    return (total - count) / (people - 1) if people > 1 else None
