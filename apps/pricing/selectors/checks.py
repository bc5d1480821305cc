"""Reconciliation: each check yields one sentence per difference."""

from collections.abc import Callable, Iterator
from datetime import datetime
from typing import Any

from django.conf import settings
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from apps.pricing.models import Article, Discount, Price, covers
from apps.pricing.selectors.prices import price_to_announce


def check_announcements() -> Iterator[str]:
    for article in _still(_misannounced_articles):
        yield f"article {article} has a price in force that is not the one last announced"
    for discount in _still(_misannounced_discounts):
        yield f"discount {discount.pk} of article {discount.article_id} is not as last announced"


def check_currency() -> Iterator[str]:
    priced = Article.objects.exclude(announced_price="")
    if count := priced.exclude(announced_price__startswith=settings.PRICING_CURRENCY).count():
        yield f"{count} articles have a price in force in another currency than {settings.PRICING_CURRENCY}"


def check_articles_exist() -> Iterator[str]:
    has_article = Exists(Article.objects.filter(key=OuterRef("article_id")))
    for model in (Price, Discount):
        for article_id in model.objects.filter(~has_article).values_list("article_id", flat=True).distinct():
            yield f"a {model._meta.model_name} belongs to article {article_id}, which does not exist"


def _still(wrong_at: Callable[[datetime], QuerySet[Any]]) -> Iterator[Any]:
    """Each row is looked at twice, since one that changed as the check began only seems wrong."""
    for row in wrong_at(timezone.now()):
        if wrong_at(timezone.now()).filter(pk=row.pk).exists():
            yield row


def _misannounced_articles(now: datetime) -> QuerySet[Article]:
    return Article.objects.filter(_is_settled(now)).exclude(announced_price=price_to_announce(now))


def _misannounced_discounts(now: datetime) -> QuerySet[Discount]:
    in_force = covers(now) & Q(deleted_at=None)
    differs = (in_force & Q(is_announced=False)) | (~in_force & Q(is_announced=True))
    return Discount.objects.filter(_is_settled(now), differs)


def _is_settled(now: datetime) -> Q:
    """The others are waiting for the job that announces them."""
    return Q(review_at=None) | Q(review_at__gt=now)
