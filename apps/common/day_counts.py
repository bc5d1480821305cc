from collections import Counter
from datetime import date
from itertools import accumulate
from typing import Any

from django.db import connection
from django.db.models import Count, F, Q, QuerySet
from django.db.models.functions import TruncDate

from apps.common.periods import Period, day_end, day_start


def count_by_day(rows: QuerySet[Any], field: str, period: Period) -> dict[date, int]:
    """Each day is counted as a range of the field's index, which is far quicker than grouping rows by date."""
    dated, parameters = rows.order_by().values(moment=F(field)).query.sql_with_params()
    days, adapt = period.days(), connection.ops.adapt_datetimefield_value
    with connection.cursor() as cursor:
        cursor.execute(
            f"WITH days (starts, ends) AS (VALUES {', '.join(['(%s, %s)'] * len(days))}) "
            f"SELECT (SELECT COUNT(*) FROM ({dated}) dated WHERE moment >= starts AND moment < ends) "
            "FROM days ORDER BY starts",
            [*(adapt(edge(day)) for day in days for edge in (day_start, day_end)), *parameters],
        )
        return {day: count for day, (count,) in zip(days, cursor.fetchall(), strict=True)}


def running_by_day(rows: QuerySet[Any], period: Period) -> dict[date, int]:
    """How many rows had begun and not ended as each day closed. They have `starts_at` and `ends_at`."""
    within = rows.filter(Q(ends_at=None) | Q(ends_at__gt=period.start), starts_at__lt=period.end)
    spans = within.order_by().values_list(TruncDate("starts_at"), TruncDate("ends_at")).annotate(Count("pk"))
    changes: Counter[date | None] = Counter()
    for first_day, last_day, count in spans:
        changes[max(first_day, period.first_day)] += count
        changes[last_day] -= count
    return dict(zip(period.days(), accumulate(changes[day] for day in period.days()), strict=True))
