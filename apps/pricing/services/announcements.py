"""Tells the neighbours of a change when it takes effect.

Articles and discounts each remember what was last announced and when to look again. Callers hold
the articles' locks, and the clock is read after those are taken, so an announcement never goes back
in time.
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from operator import attrgetter
from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import Case, F, Min, OuterRef, Q, QuerySet, Subquery, When
from django.utils import timezone

from apps.common.money import Money
from apps.outbox.events import emit_many
from apps.outbox.jobs import enqueue
from apps.pricing.drafts import PriceTerms
from apps.pricing.messaging import messages
from apps.pricing.models import Article, Discount, covers
from apps.pricing.selectors.discounts import discounts_coded
from apps.pricing.selectors.prices import articles_named, price_to_announce, standing
from apps.pricing.services.articles import Opening, articles_lock
from apps.pricing.vocabulary import ANNOUNCE_DUE, DISCOUNT_CHANGED, PRICE_CHANGED

DUE_BATCH = 1000


def prices_announce(article_ids: Sequence[str]) -> None:
    articles = articles_named(article_ids)
    _review_prices(articles)
    _wake_at(_next_review(articles))


def openings_of(entries: Iterable[PriceTerms]) -> dict[str, Opening]:
    """What a review would store for each article if these were its only entries.

    New articles are inserted with it, which spares a first import most of its work in the database.
    """
    now, unpriced = timezone.now(), Opening()
    openings: dict[str, Opening] = {}
    # The sort is stable, so the winner comes last.
    for article_id, minor, currency, starts_at, ends_at in sorted(entries, key=attrgetter("starts_at")):
        price, review_at = openings.get(article_id, unpriced)
        edge = starts_at if starts_at > now else ends_at
        if starts_at <= now and (ends_at is None or ends_at > now):
            price = f"{currency} {minor}"
        if edge and edge > now:
            review_at = min(edge, review_at or edge)
        openings[article_id] = Opening(price, review_at)
    return openings


def openings_announce(openings: Mapping[str, Opening]) -> None:
    _tell_prices((key, price) for key, (price, _review_at) in openings.items() if price)
    _wake_at(min(filter(None, (opening.review_at for opening in openings.values())), default=None))


def discounts_announce(folded_codes: Sequence[str], *, terms_changed: bool = False) -> None:
    discounts = discounts_coded(folded_codes)
    _review_discounts(discounts, terms_changed=terms_changed)
    _wake_at(_next_review(discounts))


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
    before = dict(articles.values_list("key", "announced_price"))
    articles.update(announced_price=price_to_announce(now), review_at=Subquery(next_edge))
    after = articles.values_list("key", "announced_price")
    _tell_prices((key, price) for key, price in after if price != before[key])


def _tell_prices(changes: Iterable[tuple[str, str]]) -> None:
    events = [_price_event(article_id, announced) for article_id, announced in changes]
    emit_many(PRICE_CHANGED, events)
    messages.send_after_commit("price_change", [(event["article_id"], event["price"]) for event in events])


def _price_event(article_id: str, announced: str) -> dict[str, Any]:
    if not announced:
        return {"article_id": article_id, "price": None, "currency": settings.PRICING_CURRENCY}
    currency, minor = announced.split()
    return {"article_id": article_id, "price": Money(int(minor), currency).plain, "currency": currency}


def _review_discounts(discounts: QuerySet[Discount], *, terms_changed: bool) -> None:
    now = timezone.now()
    in_force = covers(now) & Q(deleted_at=None)
    is_in_force = Case(When(in_force, then=True), default=False)
    newly_on = in_force if terms_changed else in_force & Q(is_announced=False)
    changed = discounts.filter(newly_on | (~in_force & Q(is_announced=True))).order_by("pk")
    rows = changed.values_list("article_id", "code", is_in_force, "percentage", "amount_minor", "currency")
    events = [_discount_event(*row) for row in rows]
    discounts.update(is_announced=is_in_force, review_at=Case(When(deleted_at=None, then=_next_edge(now))))
    emit_many(DISCOUNT_CHANGED, events)
    messages.send_after_commit("discount_change", [_discount_message(event) for event in events])


def _discount_event(
    article_id: str, code: str, in_force: bool, percentage: Decimal | None, minor: int | None, currency: str
) -> dict[str, Any]:
    return {
        "article_id": article_id,
        "discount_code": code,
        "in_force": in_force,
        "discount_percentage": f"{percentage.normalize():f}" if percentage else None,
        "discount_amount": Money(minor, currency).plain if minor else None,
        "currency": currency,
    }


def _discount_message(event: dict[str, Any]) -> tuple[str, str, str]:
    value = event["discount_percentage"] or event["discount_amount"]
    return event["article_id"], event["discount_code"], value if event["in_force"] else "0"


def _next_edge(now: datetime) -> Case:
    return Case(When(starts_at__gt=now, then=F("starts_at")), When(ends_at__gt=now, then=F("ends_at")))


def _due(rows: QuerySet[Any], now: datetime) -> QuerySet[Any]:
    return rows.filter(review_at__lte=now).order_by("review_at")


def _next_review(rows: QuerySet[Any]) -> datetime | None:
    return rows.aggregate(moment=Min("review_at"))["moment"]


def _wake_at(moment: datetime | None) -> None:
    # With no key: that moment's job may run before this transaction commits, and see none of it.
    if moment:
        enqueue(ANNOUNCE_DUE, run_at=moment)
