from datetime import datetime

from django.db.models import F, Q, QuerySet

from apps.common.errors import Conflict
from apps.driverpromos import errors
from apps.driverpromos.models import Series


def why_closed(series: Series, *, now: datetime, count: int = 1) -> type[Conflict] | None:
    """Why the series cannot issue `count` more promocodes."""
    if not series.is_active:
        return errors.SeriesSwitchedOff
    if series.has_ended(now):
        return errors.SeriesEnded
    if series.left is not None and series.left < count:
        return errors.SeriesExhausted
    return None


def open_series(now: datetime) -> QuerySet[Series]:
    return Series.objects.filter(
        Q(valid_until=None) | Q(valid_until__gt=now),
        Q(limit_count=None) | Q(used_count__lt=F("limit_count")),
        is_active=True,
    )


def running_low(now: datetime) -> QuerySet[Series]:
    """Series that can still issue, but have a tenth of their limit left at most."""
    return open_series(now).filter(used_count__gte=F("limit_count") - F("limit_count") / 10)
