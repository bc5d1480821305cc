from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from apps.common.errors import InvalidInput
from apps.common.money import Money
from apps.credits import stripe_gateway
from apps.credits.errors import UnknownPack
from apps.credits.models import Feature, Pack, StripeConnection

MOST_OF_A_PACK = 9999


@dataclass(frozen=True)
class BasketLine:
    pack: Pack
    count: int

    @property
    def credits(self) -> int:
        return self.pack.credits * self.count

    @property
    def amount(self) -> Money:
        return Money(self.pack.price_minor * self.count, self.pack.currency)


@dataclass(frozen=True)
class Basket:
    lines: Sequence[BasketLine]

    @property
    def credits(self) -> int:
        return sum(line.credits for line in self.lines)

    @property
    def amount(self) -> Money:
        return Money(sum(line.amount.minor for line in self.lines), self.lines[0].pack.currency)


def packs_on_sale() -> QuerySet[Pack]:
    return Pack.objects.filter(is_on_sale=True).order_by("credits", "pk")


def basket_of(items: Sequence[tuple[str, int]], *, field: str = "items.{}.priceId") -> Basket:
    """Price so many of each price id. Stripe takes each price once, so repeats are added up."""
    packs = packs_on_sale().in_bulk([price_id for price_id, _count in items], field_name="price_id")
    counts: Counter[str] = Counter()
    for index, (price_id, count) in enumerate(items):
        if price_id not in packs:
            raise UnknownPack(field=field.format(index))
        counts[price_id] += count
    if max(counts.values()) > MOST_OF_A_PACK:
        raise InvalidInput(
            _("A basket holds %(most)d of a pack at most.") % {"most": MOST_OF_A_PACK}, field="items"
        )
    return Basket([BasketLine(packs[price_id], count) for price_id, count in counts.items()])


def feature_costs() -> dict[str, int]:
    return dict(Feature.objects.values_list("slug", "cost"))


def stripe_connection() -> StripeConnection | None:
    return StripeConnection.objects.filter(is_live=stripe_gateway.is_live()).first()
