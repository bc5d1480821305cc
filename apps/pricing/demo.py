"""A small shop's year of prices, made through the same services as real ones."""

from datetime import datetime, timedelta
from decimal import Decimal

from apps.access.roles import Role
from apps.audit.actors import Actor
from apps.backoffice.interface import Demo
from apps.common.periods import day_start, local_day
from apps.pricing.drafts import DiscountDraft, PriceDraft
from apps.pricing.services.articles import article_note_catalog_answer
from apps.pricing.services.discounts import discounts_create
from apps.pricing.services.prices import price_correct, price_lock, prices_create

EUROS = {
    "backpack-20l": 45,
    "bike-helmet": 39,
    "bike-lock": 24,
    "coffee-beans-1kg": 18,
    "desk-lamp": 32,
    "headphones": 79,
    "phone-mount": 14,
    "rain-jacket": 89,
    "usb-c-cable": 9,
    "water-bottle": 12,
}
MISTYPED_ARTICLE = "bike-helmte"


def seed_demo(demo: Demo) -> None:
    manager = Actor.staff(demo.staff[Role.PRICING_MANAGER])

    def day(offset: int) -> datetime:
        return day_start(local_day(demo.now) + timedelta(days=offset))

    def enter(reason: str, keys: list[str], factor: str, start: int, end: int | None = None) -> None:
        amounts = {key: round(EUROS[key] * Decimal(factor)) - Decimal("0.01") for key in keys}
        drafts = [
            PriceDraft(key, amount, day(start), day(end) if end else None) for key, amount in amounts.items()
        ]
        prices_create(drafts=drafts, actor=manager, now=day(min(start, 0) - 3), reason=reason)

    keys = list(EUROS)
    enter("Opening prices", keys, "1", -300)
    enter("Yearly review", keys, "1.08", -120)
    enter("Flash sale", keys[::2], "0.8", -25, -18)
    enter("Supplier's new rates", keys[:6], "1.15", -10)
    enter("Weekend offer", keys[:3], "0.9", 6, 9)
    enter("Next month's list", keys[::3], "1.22", 28)

    slips = [
        PriceDraft("usb-c-cable", Decimal("1.09"), day(-2)),
        PriceDraft(MISTYPED_ARTICLE, Decimal(42), day(-2)),
    ]
    prices_create(drafts=slips, actor=manager, now=day(-2))
    price_correct(
        price=price_lock(article_id="usb-c-cable"),
        amount=Decimal("10.90"),
        starts_at=day(-2),
        ends_at=None,
        reason="Misplaced decimal point",
        actor=manager,
    )
    for key in [*keys, MISTYPED_ARTICLE]:
        article_note_catalog_answer(article_id=key, is_valid=key in EUROS)

    discounts = [
        DiscountDraft("backpack-20l", day(-40), day(-20), percentage=Decimal("0.1")),
        DiscountDraft("backpack-20l", day(-5), day(20), percentage=Decimal("0.15"), code="WELCOME15"),
        DiscountDraft("headphones", day(-12), amount=Decimal(10)),
        DiscountDraft("rain-jacket", day(14), day(44), percentage=Decimal("0.25")),
    ]
    discounts_create(drafts=discounts, actor=manager, now=day(-41))
