"""Articles. Every write in this domain locks its articles first, in one call."""

from collections.abc import Iterable

from django.conf import settings
from django.db import transaction

from apps.audit import services as audit
from apps.audit.actors import SYSTEM, Actor
from apps.common.database import locked
from apps.common.errors import NotConfigured
from apps.pricing.messaging import messages
from apps.pricing.models import Article, CatalogState
from apps.pricing.selectors.prices import articles_named
from apps.pricing.vocabulary import CATALOG_ANSWERED, CATALOG_ASKED


def articles_lock(article_ids: Iterable[str]) -> None:
    list(locked(articles_named(list(article_ids))).values_list("pk"))


def articles_add_and_lock(article_ids: Iterable[str]) -> None:
    """Catalog is asked about those that are new."""
    wanted = list(set(article_ids))
    # Sorted, so that two batches that share new articles cannot deadlock.
    new = sorted(set(wanted).difference(articles_named(wanted).values_list("key", flat=True)))
    Article.objects.bulk_create([Article(key=key) for key in new], batch_size=5000, ignore_conflicts=True)
    articles_lock(wanted)
    messages.send_after_commit([messages.catalog_question(key) for key in new])


@transaction.atomic
def article_ask_catalog(*, article: Article, actor: Actor) -> None:
    if not settings.AMQP_URL:
        raise NotConfigured("AMQP_URL")
    audit.record(actor, CATALOG_ASKED, article)
    messages.send_after_commit([messages.catalog_question(article.key)])


def article_note_catalog_answer(*, article_id: str, is_valid: bool) -> None:
    if article := Article.objects.filter(key=article_id).first():
        state = CatalogState.CONFIRMED if is_valid else CatalogState.REJECTED
        audit.update(article, {"catalog_state": state}, actor=SYSTEM, action=CATALOG_ANSWERED)
