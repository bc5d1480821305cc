"""Reconciliation: each check yields one sentence per difference."""

from collections.abc import Callable, Iterator
from datetime import datetime
from typing import Any

from django.conf import settings
from django.db.models import BigIntegerField, F, Q, QuerySet
from django.db.models.functions import Coalesce
from django.utils import timezone

from apps.pricing.models import Article, Discount, covers
from apps.pricing.selectors.prices import price_id_at


def check_announcements() -> Iterator[str]:
    for article in _still(_misannounced_articles):
        yield f"article {article} has a price in force that is not the one last announced"
    for discount in _still(_misannounced_discounts):
        yield f"discount {discount.pk} of article {discount.article_id} is not as last announced"


def check_currency() -> Iterator[str]:
    priced = Article.objects.filter(announced_price__isnull=False)
    if count := priced.exclude(announced_price__currency=settings.PRICING_CURRENCY).count():
        yield f"{count} articles have a price in force in another currency than {settings.PRICING_CURRENCY}"


def _still(wrong_at: Callable[[datetime], QuerySet[Any]]) -> Iterator[Any]:
    """Each row is looked at twice, since one that changed as the check began only seems wrong."""
    for row in wrong_at(timezone.now()):
        if wrong_at(timezone.now()).filter(pk=row.pk).exists():
            yield row


def _misannounced_articles(now: datetime) -> QuerySet[Article]:
    compared = Article.objects.alias(told=_or_zero(F("announced_price")), due=_or_zero(price_id_at(now)))
    return compared.filter(_is_settled(now)).exclude(told=F("due"))


def _misannounced_discounts(now: datetime) -> QuerySet[Discount]:
    in_force = covers(now) & Q(deleted_at=None)
    differs = (in_force & Q(is_announced=False)) | (~in_force & Q(is_announced=True))
    return Discount.objects.filter(_is_settled(now), differs)


def _is_settled(now: datetime) -> Q:
    """The others are waiting for the job that announces them."""
    return Q(review_at=None) | Q(review_at__gt=now)


def _or_zero(row_id: Any) -> Coalesce:
    return Coalesce(row_id, 0, output_field=BigIntegerField())
