"""Bonus weeks run from Monday to Sunday, local time, and are named by their Monday."""

from datetime import date, datetime, time, timedelta

from django.utils import timezone

from apps.common.periods import Period, local_day

WEEK = timedelta(days=7)
CALCULATION_HOUR = 7
DISTRIBUTION_HOUR = 9


def week_of(day: date) -> date:
    return day - timedelta(days=day.weekday())


def last_finished_week(now: datetime) -> date:
    return week_of(local_day(now)) - WEEK


def week_period(week: date) -> Period:
    return Period.of_days(week, week + timedelta(days=6))


def usual_distribution(week: date) -> datetime:
    tuesday = week + WEEK + timedelta(days=1)
    return datetime.combine(tuesday, time(DISTRIBUTION_HOUR), timezone.get_default_timezone())
