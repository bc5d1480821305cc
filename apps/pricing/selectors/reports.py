"""Dashboard figures. A count stops at MOST_COUNTED, so that it stays quick on any table."""

from datetime import date, datetime, timedelta
from functools import partial
from typing import Any

from django.db.models import Exists, OuterRef, QuerySet

from apps.common.day_counts import count_by_day, running_by_day
from apps.common.finished_days import with_finished_days_kept
from apps.common.periods import Period
from apps.outbox.models import UNFINISHED, Job
from apps.pricing.models import Article, CatalogState, Discount, Price
from apps.pricing.selectors.prices import standing
from apps.pricing.vocabulary import PUBLISH

MOST_COUNTED = 10_000
LATE_AFTER = timedelta(minutes=5)


def capped_count(rows: QuerySet[Any]) -> int:
    return rows.values("pk")[:MOST_COUNTED].count()


def prices_by_day(period: Period, *, now: datetime) -> dict[date, int]:
    counted = partial(count_by_day, Price.objects.all(), "created_at")
    return with_finished_days_kept("pricing.entered", period, counted, now=now)


def discounts_by_day(period: Period) -> dict[date, int]:
    return running_by_day(Discount.objects.filter(deleted_at=None), period)


def flagged(articles: QuerySet[Article]) -> QuerySet[Article]:
    """Those that Catalog rejected, until staff delete their prices and discounts."""
    prices = standing().filter(article_id=OuterRef("key"))
    discounts = Discount.objects.filter(article_id=OuterRef("key"), deleted_at=None)
    return articles.filter(Exists(prices) | Exists(discounts), catalog_state=CatalogState.REJECTED)


def late_messages(now: datetime) -> QuerySet[Job]:
    """These jobs never give up, so they never show among the failed ones."""
    return Job.objects.exclude(lane="").filter(UNFINISHED, lane=PUBLISH.name, created_at__lt=now - LATE_AFTER)
