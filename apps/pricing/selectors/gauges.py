from collections.abc import Iterator

from django.utils import timezone

from apps.backoffice.interface import Gauge
from apps.pricing.models import Article, CatalogState
from apps.pricing.selectors.reports import capped_count, late_messages


def gauges() -> Iterator[Gauge]:
    rejected = capped_count(Article.objects.filter(catalog_state=CatalogState.REJECTED))
    yield Gauge("articles_rejected", "Articles that Catalog does not know, up to 10,000.", rejected)
    late = capped_count(late_messages(timezone.now()))
    yield Gauge("announcements_late", "Messages five minutes late for RabbitMQ, up to 10,000.", late)
