import json
from decimal import Decimal

from django.conf import settings

from apps.audit import services as audit
from apps.audit.actors import SYSTEM, Actor
from apps.campaigns.models import MembershipType
from apps.common.money import Money, currency_code


def membership_type_save(
    *,
    existing: MembershipType | None,
    slug: str,
    name: str,
    price: Decimal,
    currency: str,
    days: int,
    actor: Actor,
) -> MembershipType:
    """A change applies to later memberships only: each cash book line keeps its own amounts."""
    money = Money.exact(price, currency_code(currency), field="price")
    values = {
        "slug": slug,
        "name": name,
        "price_minor": money.minor,
        "currency": money.currency,
        "days": days,
    }
    if existing:
        return audit.update(existing, values, actor=actor)
    return audit.create(MembershipType, values, actor=actor)


def catalogue_install() -> None:
    defaults = (settings.ASSET_DIR / "fixtures" / "membership_types.json").read_text()
    for values in json.loads(defaults, parse_float=Decimal):
        if not MembershipType.objects.filter(slug=values["slug"]).exists():
            membership_type_save(existing=None, actor=SYSTEM, **values)
