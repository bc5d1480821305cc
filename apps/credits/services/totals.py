from datetime import datetime

from django.conf import settings

from apps.common.periods import day_start, local_day
from apps.credits.models import DayTotal, Entry
from apps.credits.selectors.reports import entry_totals, last_totalled_day


def days_total(*, now: datetime) -> None:
    """Store the totals of the finished days that have none."""
    entries = Entry.objects.filter(created_at__lt=day_start(local_day(now)))
    # The last one is done again: an entry is dated before it commits, and a long import commits late.
    if last_day := last_totalled_day():
        entries = entries.filter(created_at__gte=day_start(last_day))
    DayTotal.objects.bulk_create(
        [
            DayTotal(time_zone=settings.TIME_ZONE, **total._asdict())
            for total in sorted(entry_totals(entries))
        ],
        update_conflicts=True,
        unique_fields=["time_zone", "day", "kind", "feature"],
        update_fields=["amount", "debt_change"],
    )
