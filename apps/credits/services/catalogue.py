"""Feature costs, and the packs that mirror Stripe's prices."""

import json
from datetime import datetime

from django.conf import settings
from django.db import transaction

from apps.audit import services as audit
from apps.audit.actors import SYSTEM, Actor
from apps.common.database import lock
from apps.credits import stripe_gateway
from apps.credits.models import Feature, Pack, SkippedPrice, SkipReason, StripeConnection
from apps.credits.stripe_objects import Price
from apps.credits.vocabulary import SYNC_PACKS
from apps.outbox.jobs import enqueue


def catalogue_install() -> None:
    defaults = json.loads((settings.ASSET_DIR / "fixtures" / "credit_features.json").read_text())
    existing = set(Feature.objects.values_list("slug", flat=True))
    for slug, cost in defaults.items():
        if slug not in existing:
            audit.create(Feature, {"slug": slug, "cost": cost}, actor=SYSTEM)
    # The key may be new, and the shop should not stay empty until the night's sync.
    if stripe_gateway.is_configured():
        enqueue(SYNC_PACKS)


def feature_set_cost(*, feature: Feature, cost: int, reason: str, actor: Actor) -> Feature:
    return audit.update(feature, {"cost": cost}, actor=actor, reason=reason)


def connection_note(*, now: datetime) -> StripeConnection:
    """Call it once Stripe has answered. The first call sets how far back the catch-up may ever look."""
    defaults = {"connected_at": now}
    return StripeConnection.objects.get_or_create(is_live=stripe_gateway.is_live(), defaults=defaults)[0]


def packs_sync(*, actor: Actor, now: datetime) -> tuple[int, int]:
    """Mirror Stripe's prices. Returns how many are on sale and how many were skipped."""
    prices = stripe_gateway.prices()
    reasons = {price.id: _skip_reason(price) for price in prices}
    skipped = [SkippedPrice(price_id=p.id, name=p.name, reason=why) for p in prices if (why := reasons[p.id])]
    with transaction.atomic():
        connection = lock(connection_note(now=now))
        # A sync that asked later has already written fresher prices.
        if not connection.packs_synced_at or connection.packs_synced_at <= now:
            _mirror([price for price in prices if not reasons[price.id]], actor=actor)
            SkippedPrice.objects.all().delete()
            SkippedPrice.objects.bulk_create(skipped)
            connection.packs_synced_at = now
            connection.save()
    return len(prices) - len(skipped), len(skipped)


def _mirror(prices: list[Price], *, actor: Actor) -> None:
    packs = {pack.price_id: pack for pack in Pack.objects.all()}
    for price in prices:
        values = {
            "name": price.name,
            "credits": price.credits,
            "price_minor": price.amount_minor,
            "currency": price.currency,
            "is_on_sale": True,
        }
        if pack := packs.pop(price.id, None):
            audit.update(pack, values, actor=actor)
        else:
            audit.create(Pack, {"price_id": price.id, **values}, actor=actor)
    for pack in packs.values():
        if pack.is_on_sale:
            audit.update(pack, {"is_on_sale": False}, actor=actor)


def _skip_reason(price: Price) -> SkipReason | None:
    faults = {
        SkipReason.ARCHIVED: not price.is_active,
        SkipReason.RECURRING: price.is_recurring,
        SkipReason.NOT_EUR: price.currency != "EUR",
        SkipReason.NO_AMOUNT: price.amount_minor is None,
        SkipReason.NO_QUANTITY: not price.has_quantity,
        SkipReason.BAD_QUANTITY: price.credits is None,
    }
    return next((reason for reason, applies in faults.items() if applies), None)
