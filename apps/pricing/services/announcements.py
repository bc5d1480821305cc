"""Tells the neighbours of a change when it takes effect.

Articles and discounts each remember what was last announced and when to look again. Callers hold
the articles' locks, and the clock is read after those are taken, so an announcement never goes back
in time.
"""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import Case, F, Min, OuterRef, Q, QuerySet, Subquery, When
from django.utils import timezone

from apps.common.money import Money
from apps.outbox.events import emit_many
from apps.outbox.jobs import enqueue
from apps.pricing.messaging import messages
from apps.pricing.models import Article, Discount, covers
from apps.pricing.selectors.discounts import discounts_coded
from apps.pricing.selectors.prices import articles_named, price_id_at, standing
from apps.pricing.services.articles import articles_lock
from apps.pricing.vocabulary import ANNOUNCE_DUE, DISCOUNT_CHANGED, PRICE_CHANGED

DUE_BATCH = 1000


def prices_announce(article_ids: Sequence[str]) -> None:
    articles = articles_named(article_ids)
    _review_prices(articles)
    _wake_for(articles)


def discounts_announce(folded_codes: Sequence[str], *, terms_changed: bool = False) -> None:
    discounts = discounts_coded(folded_codes)
    _review_discounts(discounts, terms_changed=terms_changed)
    _wake_for(discounts)


def due_changes_announce() -> None:
    """Announce the planned changes whose time has come, and book a job for the next."""
    now = timezone.now()
    while article_ids := list(_due(Article.objects.all(), now).values_list("key", flat=True)[:DUE_BATCH]):
        with transaction.atomic():
            articles_lock(article_ids)
            _review_prices(articles_named(article_ids))
    while due := dict(_due(Discount.objects.all(), now).values_list("pk", "article_id")[:DUE_BATCH]):
        with transaction.atomic():
            articles_lock(due.values())
            _review_discounts(Discount.objects.filter(pk__in=due), terms_changed=False)
    for model in (Article, Discount):
        if moment := _next_review(model.objects.filter(review_at__gt=now)):
            enqueue(ANNOUNCE_DUE, run_at=moment, key=moment.isoformat())


def _review_prices(articles: QuerySet[Article]) -> None:
    now = timezone.now()
    ahead = standing().filter(Q(starts_at__gt=now) | Q(ends_at__gt=now), article_id=OuterRef("key"))
    next_edge = ahead.annotate(edge=_next_edge(now)).order_by("edge").values("edge")[:1]
    before = _announced(articles)
    articles.update(announced_price=price_id_at(now), review_at=Subquery(next_edge))
    changes = [(key, price) for key, price in _announced(articles).items() if price != before[key]]
    emit_many(PRICE_CHANGED, [_price_event(key, price) for key, price in changes])
    messages.send_after_commit([messages.price_change(key, price) for key, price in changes])


def _announced(articles: QuerySet[Article]) -> dict[str, Money | None]:
    rows = articles.values_list("key", "announced_price__amount_minor", "announced_price__currency")
    return {key: Money(minor, currency) if currency else None for key, minor, currency in rows}


def _price_event(article_id: str, price: Money | None) -> dict[str, str | None]:
    if price is None:
        return {"article_id": article_id, "price": None, "currency": settings.PRICING_CURRENCY}
    return {"article_id": article_id, "price": price.plain, "currency": price.currency}


def _review_discounts(discounts: QuerySet[Discount], *, terms_changed: bool) -> None:
    now = timezone.now()
    in_force = covers(now) & Q(deleted_at=None)
    newly_on = in_force if terms_changed else in_force & Q(is_announced=False)
    changed = discounts.filter(newly_on | (~in_force & Q(is_announced=True))).order_by("pk")
    changes = [(discount, discount.is_in_force(now)) for discount in changed]
    discounts.update(
        is_announced=Case(When(in_force, then=True), default=False),
        review_at=Case(When(deleted_at=None, then=_next_edge(now))),
    )
    emit_many(DISCOUNT_CHANGED, [_discount_event(discount, is_on) for discount, is_on in changes])
    messages.send_after_commit([_discount_message(discount, is_on) for discount, is_on in changes])


def _discount_event(discount: Discount, is_in_force: bool) -> dict[str, str | bool | None]:
    return {
        "article_id": discount.article_id,
        "discount_code": discount.code,
        "in_force": is_in_force,
        "discount_percentage": f"{discount.percentage.normalize():f}" if discount.percentage else None,
        "discount_amount": discount.amount.plain if discount.amount else None,
        "currency": discount.currency,
    }


def _discount_message(discount: Discount, is_in_force: bool) -> messages.Message:
    value = discount.amount.amount if discount.amount else discount.percentage
    return messages.discount_change(
        discount.article_id, discount.code, value if value and is_in_force else Decimal(0)
    )


def _next_edge(now: datetime) -> Case:
    return Case(When(starts_at__gt=now, then=F("starts_at")), When(ends_at__gt=now, then=F("ends_at")))


def _due(rows: QuerySet[Any], now: datetime) -> QuerySet[Any]:
    return rows.filter(review_at__lte=now).order_by("review_at")


def _next_review(rows: QuerySet[Any]) -> datetime | None:
    return rows.aggregate(moment=Min("review_at"))["moment"]


def _wake_for(rows: QuerySet[Any]) -> None:
    # With no key: that moment's job may run before this transaction commits, and see none of it.
    if moment := min(filter(None, rows.values_list("review_at", flat=True)), default=None):
        enqueue(ANNOUNCE_DUE, run_at=moment)
