"""The price on a date: of the entries that cover it, the one that starts last, then the one entered last."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from django.db.models import CharField, OuterRef, Q, QuerySet, Subquery, Value
from django.db.models.functions import Coalesce, Concat

from apps.common.database import among
from apps.common.money import Money
from apps.common.statements import run_prepared
from apps.pricing.models import Article, Price, Withdrawal, covers

WINNER_FIRST = ("-starts_at", "-pk")

# `winners_at` for one article, written out: building that query costs more than running it.
_QUOTE = """
SELECT amount_minor, currency, starts_at FROM pricing_price
WHERE article_id = %s AND starts_at <= %s AND (ends_at IS NULL OR ends_at > %s)
AND (SELECT 1 FROM pricing_withdrawal WHERE price_id = pricing_price.id) IS NULL
ORDER BY starts_at DESC, id DESC LIMIT 1
"""


class Quote(NamedTuple):
    amount: Money
    starts_at: datetime


def standing() -> QuerySet[Price]:
    """The entries that have been neither corrected nor deleted."""
    # Not a join: just after a large import, PostgreSQL would scan every withdrawal for each article.
    withdrawal = Subquery(Withdrawal.objects.filter(price=OuterRef("pk")).values("price"))
    return Price.objects.alias(withdrawn_id=withdrawal).filter(withdrawn_id__isnull=True)


def winners_at(moment: datetime) -> QuerySet[Price]:
    """Filter this by article; the first row is then its price."""
    return standing().filter(covers(moment)).order_by(*WINNER_FIRST)


def price_to_announce(moment: datetime) -> Coalesce:
    """For a query on articles: what `announced_price` should be at that moment."""
    text = Concat("currency", Value(" "), "amount_minor", output_field=CharField())
    price = winners_at(moment).filter(article_id=OuterRef("key")).values(text=text)[:1]
    return Coalesce(Subquery(price), Value(""))


def quote_at(article_id: str, moment: datetime) -> Quote | None:
    for minor, currency, starts_at in run_prepared(_QUOTE, [article_id, moment, moment]):
        return Quote(Money(minor, currency), starts_at)
    return None


def articles_named(article_ids: Sequence[str]) -> QuerySet[Article]:
    return Article.objects.filter(among('"key"', article_ids))


def prices_at(article_ids: Sequence[str], moment: datetime) -> dict[str, Price]:
    """By article id, in the order asked, for those that have a price. One query."""
    winner = winners_at(moment).filter(article_id=OuterRef("key")).values("pk")[:1]
    chosen = articles_named(article_ids).values(price_id=Subquery(winner))
    found = {price.article_id: price for price in Price.objects.filter(pk__in=chosen)}
    return {article_id: found[article_id] for article_id in article_ids if article_id in found}


def price_quoted_at(article_id: str, moment: datetime) -> Price | None:
    """What a look-up answered at that moment, whatever was entered, corrected or deleted since."""
    stood_then = Q(withdrawal=None) | Q(withdrawal__created_at__gt=moment)
    known = Price.objects.filter(stood_then, covers(moment), article_id=article_id, created_at__lte=moment)
    return known.order_by(*WINNER_FIRST).first()


def articles_starting_with(text: str) -> Q:
    """A range, because neither database would use the index for LIKE."""
    return Q(key__gte=text, key__lt=text + "\U0010ffff")
