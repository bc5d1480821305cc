from datetime import datetime, timedelta

from django.conf import settings

from apps.campaigns.models import CashBookDay
from apps.campaigns.selectors.reports import day_sums, last_summed_day, lines_between
from apps.common.periods import local_day

# A line is dated before it commits, so a day is left open for a while after midnight.
SETTLING_TIME = timedelta(hours=1)


def cash_book_sum_days(*, now: datetime) -> None:
    """Store the sums of the finished days that have none."""
    summed, finished = last_summed_day(), local_day(now - SETTLING_TIME) - timedelta(days=1)
    lines = lines_between(summed + timedelta(days=1) if summed else None, finished)
    days = [CashBookDay(time_zone=settings.TIME_ZONE, **sums) for sums in day_sums(lines)]
    CashBookDay.objects.bulk_create(days, ignore_conflicts=True)
