import json
from collections.abc import Sequence
from datetime import datetime

from django.db import connection, transaction

from apps.audit.actors import Actor
from apps.pricing.drafts import PriceDraft
from apps.pricing.messaging import messages
from apps.pricing.models import CatalogState
from apps.pricing.services.prices import prices_create


@transaction.atomic
def prices_import(*, drafts: Sequence[PriceDraft], actor: Actor, now: datetime) -> None:
    """`prices_create` for thousands of new articles, which are made with no model instances."""
    keys = "json_array_elements_text(%s::json)" if connection.vendor == "postgresql" else "json_each(%s)"
    # Sorted, as everywhere, so that two batches that share new articles cannot deadlock.
    article_ids = json.dumps(sorted({draft.article_id for draft in drafts}))
    with connection.cursor() as cursor:
        cursor.execute(
            'INSERT INTO pricing_article ("key", catalog_state, created_at) '
            f'SELECT value, %s, %s FROM {keys} WHERE true ON CONFLICT DO NOTHING RETURNING "key"',
            [CatalogState.UNCHECKED.value, connection.ops.adapt_datetimefield_value(now), article_ids],
        )
        new = [key for (key,) in cursor.fetchall()]
    prices_create(drafts=drafts, actor=actor, now=now)
    messages.send_after_commit([messages.catalog_question(key) for key in new])
