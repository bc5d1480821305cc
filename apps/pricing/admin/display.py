"""How prices and discounts read on any screen."""

from datetime import datetime

from babel.numbers import format_percent
from django.utils.translation import get_language, to_locale
from django.utils.translation import gettext as _

from apps.backoffice.panels import badge
from apps.pricing.models import Discount, Price


def discount_value(discount: Discount) -> str:
    if discount.percentage is None:
        return str(discount.amount)
    locale = to_locale(get_language() or "en")
    return format_percent(discount.percentage, locale=locale, decimal_quantization=False)


def discount_state(discount: Discount, now: datetime) -> str:
    if discount.deleted_at:
        return badge(_("Deleted"), "bad")
    if discount.is_in_force(now):
        return badge(_("In force"), "good")
    return badge(_("Planned"), "info") if discount.starts_at > now else badge(_("Ended"))


def price_state(price: Price, *, current_id: int | None, now: datetime) -> str:
    if price.is_withdrawn:
        return (
            badge(_("Corrected"), "warning")
            if price.withdrawal.replacement_id
            else badge(_("Deleted"), "bad")
        )
    if price.pk == current_id:
        return badge(_("In force"), "good")
    if price.starts_at > now:
        return badge(_("Planned"), "info")
    return badge(_("Ended") if price.ends_at and price.ends_at <= now else _("Superseded"))
