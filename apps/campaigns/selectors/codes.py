"""Finds codes, and says whether and why one fails."""

from datetime import datetime

from django.db.models import Exists, OuterRef, QuerySet, Subquery

from apps.campaigns.errors import Refusal
from apps.campaigns.models import Campaign, CartItem, Code, Redemption, Student
from apps.common.codes import fold, one_slip_away
from apps.common.database import among

NEAR_MATCHES = 10


def uses() -> QuerySet[Redemption]:
    return Redemption.objects.filter(freed_at=None)


def holds(now: datetime) -> QuerySet[CartItem]:
    return CartItem.objects.filter(is_holding=True, held_until__gt=now)


def is_used() -> Exists:
    return Exists(uses().filter(code=OuterRef("pk")))


def codes_with_state(now: datetime) -> QuerySet[Code]:
    """Adds `used_at`, `used_by` (an e-mail) and `held_until`."""
    use = uses().filter(code=OuterRef("pk"))
    return Code.objects.select_related("campaign").annotate(
        used_at=Subquery(use.values("used_at")[:1]),
        used_by=Subquery(use.values("student__email")[:1]),
        held_until=Subquery(holds(now).filter(code=OuterRef("pk")).values("held_until")[:1]),
    )


def code_as_typed(typed: str, *, now: datetime) -> Code | None:
    return codes_with_state(now).filter(folded=fold(typed)).first()


def near_matches(typed: str, *, now: datetime) -> list[Code]:
    """Codes one slip away from what was typed, or whose random part alone was typed."""
    folded = fold(typed)
    prefixes = Campaign.objects.values_list("folded_prefix", flat=True)
    candidates = {*one_slip_away(folded), *(prefix + folded for prefix in prefixes)} - {folded}
    return list(codes_with_state(now).filter(among("folded", list(candidates)))[:NEAR_MATCHES])


def why_refused(code: Code, *, student: Student | None, now: datetime) -> Refusal | None:
    """Why this student, or with None a newcomer, cannot take the code now."""
    campaign = code.campaign
    if uses().filter(code=code).exists():
        return Refusal.USED
    if code.is_void:
        return Refusal.VOID
    if campaign.is_paused:
        return Refusal.PAUSED
    if campaign.has_expired(now):
        return Refusal.EXPIRED
    if holds(now).filter(code=code).exclude(cart__student=student).exists():
        return Refusal.HELD
    if student and campaign.limit_per_student is not None:
        used = uses().filter(campaign=campaign, student=student).count()
        held = holds(now).filter(code__campaign=campaign, cart__student=student).exclude(code=code).count()
        if used + held >= campaign.limit_per_student:
            return Refusal.LIMIT
    return None
