"""Activation and checkout. Locks are always taken in one order: student, cart, campaigns, codes."""

from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import F

from apps.audit import services as audit
from apps.audit.actors import Actor
from apps.campaigns.errors import CartClosed, CartEmpty, CodeRefused, NotIdentified, Refusal
from apps.campaigns.models import Campaign, Cart, CartItem, Code, Method, Redemption, Student
from apps.campaigns.selectors.codes import why_refused
from apps.campaigns.selectors.shoppers import Shopper, carts_of
from apps.campaigns.services.memberships import membership_grant
from apps.campaigns.vocabulary import CODE_DROPPED, CODE_HELD, CODE_USED
from apps.common.codes import fold
from apps.common.database import lock, locked
from apps.common.errors import NotFound
from apps.outbox.events import emit

HOLD = timedelta(minutes=30)


def cart_create(*, shopper: Shopper, locale_code: str | None = None) -> Cart:
    cart = Cart(visit=shopper.visit, student=shopper.student)
    cart.locale_code = locale_code or cart.locale_code
    cart.save()
    return cart


@transaction.atomic
def code_activate(*, shopper: Shopper, cart_id: int, typed: str, now: datetime) -> None:
    """Hold the code in this cart for 30 minutes, or raise CodeRefused."""
    student, cart = _lock_cart(shopper, cart_id)
    if cart.fulfilled_at:
        raise CartClosed
    code = locked(Code.objects.filter(folded=fold(typed))).first()
    if code is None or why_refused(code, student=student, now=now):
        raise CodeRefused
    items = CartItem.objects.filter(code=code)
    if items.filter(cart=cart, is_holding=True, held_until__gt=now).exists():
        return
    items.filter(cart__student=student, cart__fulfilled_at=None).exclude(cart=cart).delete()
    # Someone whose hold lapsed keeps the item, so that their checkout can tell them.
    items.filter(is_holding=True).update(is_holding=False)
    items.update_or_create(cart=cart, code=code, defaults={"held_until": now + HOLD, "is_holding": True})
    Cart.objects.filter(pk=cart.pk).update(student=student)
    audit.record(Actor.of(student), CODE_HELD, code, at=now)


@transaction.atomic
def cart_remove_item(*, shopper: Shopper, cart_id: int, item_id: int) -> None:
    student, cart = _lock_cart(shopper, cart_id)
    if cart.fulfilled_at:
        raise CartClosed
    item = cart.items.filter(pk=item_id).first()
    if item is None:
        raise NotFound
    _drop(item, student, reason="")


@transaction.atomic
def cart_checkout(*, shopper: Shopper, cart_id: int, now: datetime) -> bool:
    """Use every code in the cart. If any is no longer good, drop those, use none and return False."""
    student, cart = _lock_cart(shopper, cart_id)
    if cart.fulfilled_at:
        return True
    in_cart = Code.objects.filter(pk__in=list(cart.items.values_list("code_id", flat=True)))
    list(locked(Campaign.objects.filter(pk__in=in_cart.values("campaign_id"))))
    list(locked(in_cart))
    items = list(cart.items.select_related("code__campaign__membership_type"))
    if not items:
        raise CartEmpty
    if not _drop_refused(items, student, now):
        return False
    for item in items:
        _use(item.code, student, now)
    cart.items.update(is_holding=False)
    Cart.objects.filter(pk=cart.pk).update(fulfilled_at=now)
    return True


def _lock_cart(shopper: Shopper, cart_id: int) -> tuple[Student, Cart]:
    if shopper.student is None:
        raise NotIdentified
    student = lock(shopper.student)
    cart = locked(carts_of(shopper).filter(pk=cart_id)).first()
    if cart is None:
        raise NotFound
    return student, cart


def _drop_refused(items: list[CartItem], student: Student, now: datetime) -> bool:
    """Returns whether all were good."""
    # Renewing lapsed holds makes this cart's items count against the per-student limit.
    CartItem.objects.filter(cart=items[0].cart_id, is_holding=True, held_until__lte=now).update(
        held_until=now + HOLD
    )
    all_good = True
    # Newest first, so that a cart over the limit loses the codes that were added last.
    for item in reversed(items):
        refusal = why_refused(item.code, student=student, now=now) if item.is_holding else Refusal.TAKEN
        if refusal:
            _drop(item, student, reason=str(refusal.label))
            all_good = False
    return all_good


def _drop(item: CartItem, student: Student, *, reason: str) -> None:
    audit.record(Actor.of(student), CODE_DROPPED, item.code, reason=reason)
    item.delete()


def _use(code: Code, student: Student, now: datetime) -> None:
    campaign = code.campaign
    membership = membership_grant(
        student=student,
        membership_type=campaign.membership_type,
        method=Method.PROMO_CODE,
        campaign=campaign,
        actor=Actor.of(student),
        now=now,
    )
    Redemption.objects.create(
        code=code, campaign=campaign, student=student, membership=membership, used_at=now
    )
    Campaign.objects.filter(pk=campaign.pk).update(used=F("used") + 1)
    emit(
        CODE_USED,
        campaign_id=campaign.pk,
        code_id=code.pk,
        student_id=student.pk,
        membership_id=membership.pk,
    )
