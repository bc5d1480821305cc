"""Raises or lowers many articles by a percentage, exactly as previewed."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from django.conf import settings
from django.db import transaction
from django.utils.translation import gettext as _

from apps.audit.actors import Actor
from apps.common.credentials import digest
from apps.common.errors import Conflict, InvalidInput
from apps.common.money import Money
from apps.pricing.drafts import PriceDraft
from apps.pricing.models import Price
from apps.pricing.selectors.prices import prices_at
from apps.pricing.services.articles import articles_lock
from apps.pricing.services.prices import prices_create


class PreviewOutdated(Conflict):
    pass


@dataclass(frozen=True)
class Adjustment:
    starts_at: datetime
    # Each price in force at the start, with the amount that will follow it.
    lines: Sequence[tuple[Price, Money]]
    # The articles with no price to start from.
    left_out: Sequence[str]

    @property
    def fingerprint(self) -> str:
        return digest(f"{self.starts_at} {[(price.pk, amount.minor) for price, amount in self.lines]}")


def adjustment_preview(*, article_ids: Sequence[str], percent: Decimal, starts_at: datetime) -> Adjustment:
    found = prices_at(article_ids, starts_at)
    prices = {key: price for key, price in found.items() if price.currency == settings.PRICING_CURRENCY}
    if not prices:
        raise InvalidInput(_("None of these articles has a price at that date."), field="article_ids")
    lines = [(price, price.amount.times(1 + percent / 100)) for price in prices.values()]
    return Adjustment(starts_at, lines, [key for key in article_ids if key not in prices])


@transaction.atomic
def prices_adjust(
    *,
    article_ids: Sequence[str],
    percent: Decimal,
    starts_at: datetime,
    previewed: str,
    reason: str,
    actor: Actor,
    now: datetime,
) -> int:
    """Returns how many prices were entered. Raises PreviewOutdated unless `previewed` is their fingerprint."""
    articles_lock(article_ids)
    adjustment = adjustment_preview(article_ids=article_ids, percent=percent, starts_at=starts_at)
    if adjustment.fingerprint != previewed:
        raise PreviewOutdated
    # A temporary price keeps its end, or adjusting it would make it permanent.
    drafts = [PriceDraft(old.article_id, new.amount, starts_at, old.ends_at) for old, new in adjustment.lines]
    prices_create(drafts=drafts, actor=actor, now=now, reason=reason)
    return len(drafts)
