from datetime import date
from typing import Any

from django.db import connection
from django.db.models import F, QuerySet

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
