from datetime import datetime, timedelta

from django.conf import settings

from apps.common.periods import day_start, local_day
from apps.credits.models import DayTotal
from apps.credits.selectors.reports import entry_totals, untotalled_entries

# An entry is dated before it commits, so a day is left open for a while after midnight.
SETTLING_TIME = timedelta(hours=1)


def days_total(*, now: datetime) -> None:
    """Store the totals of the finished days that have none."""
    entries = untotalled_entries().filter(created_at__lt=day_start(local_day(now - SETTLING_TIME)))
    totals = [DayTotal(time_zone=settings.TIME_ZONE, **total._asdict()) for total in entry_totals(entries)]
    DayTotal.objects.bulk_create(totals, ignore_conflicts=True)
