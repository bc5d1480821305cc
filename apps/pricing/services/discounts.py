"""Creating, changing and deleting discounts. Locks: the article, then the discount."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

from django.db import IntegrityError, connection, transaction
from django.utils.translation import gettext as _

from apps.audit import services as audit
from apps.audit.actions import CREATED
from apps.audit.actors import Actor
from apps.common.codes import fold, random_parts
from apps.common.database import insert_rows, lock
from apps.common.errors import Conflict, DomainError, InvalidInput
from apps.pricing.drafts import DiscountDraft, DiscountTerms, all_or_refuse
from apps.pricing.errors import AlreadyDeleted, BatchRefused
from apps.pricing.models import Discount
from apps.pricing.selectors.discounts import discounts_coded
from apps.pricing.services.announcements import discounts_announce
from apps.pricing.services.articles import Opening, articles_add_and_lock, articles_lock
from apps.pricing.vocabulary import DISCOUNT_DELETED

CODE_LENGTH = 10
_VALUES = ("percentage", "amount_minor", "currency")
_TERMS = (*_VALUES, "starts_at", "ends_at")


@transaction.atomic
def discounts_create(
    *, drafts: Sequence[DiscountDraft], actor: Actor, now: datetime, reason: str = ""
) -> list[str]:
    """Create them all and return their codes in order, or raise BatchRefused."""
    terms = all_or_refuse(drafts, DiscountDraft.checked)
    articles_add_and_lock(dict.fromkeys((discount.article_id for discount in terms), Opening()))
    by_folded_code = _with_codes(terms)
    _insert(by_folded_code, now)
    ids = dict(discounts_coded(list(by_folded_code)).values_list("folded_code", "pk"))
    recorded = {
        ids[folded]: {name: getattr(discount, name) for name in _TERMS if getattr(discount, name)}
        for folded, discount in by_folded_code.items()
    }
    audit.record_many(actor, CREATED, Discount, recorded, reason=reason, at=now)
    discounts_announce(list(by_folded_code))
    return [discount.code for discount in by_folded_code.values()]


@transaction.atomic
def discount_change(
    *, discount: Discount, changes: Mapping[str, Any], actor: Actor, reason: str = ""
) -> None:
    """`changes` holds some of a draft's `percentage`, `amount`, `starts_at` and `ends_at`."""
    before = _lock_undeleted(discount)
    amount = before.amount.amount if before.amount else None
    draft = DiscountDraft(before.article_id, before.starts_at, before.ends_at, before.percentage, amount)
    terms = replace(draft, **changes).checked()
    after = audit.update(before, {name: getattr(terms, name) for name in _TERMS}, actor=actor, reason=reason)
    terms_changed = any(getattr(before, name) != getattr(after, name) for name in _VALUES)
    discounts_announce([after.folded_code], terms_changed=terms_changed)


@transaction.atomic
def discount_delete(*, discount: Discount, actor: Actor, now: datetime, reason: str = "") -> None:
    _lock_undeleted(discount)
    audit.update(discount, {"deleted_at": now}, actor=actor, action=DISCOUNT_DELETED, reason=reason)
    discounts_announce([discount.folded_code])


def _lock_undeleted(discount: Discount) -> Discount:
    articles_lock([discount.article_id])
    discount = lock(discount)
    if discount.deleted_at:
        raise AlreadyDeleted
    return discount


def _with_codes(terms: Sequence[DiscountTerms]) -> dict[str, DiscountTerms]:
    """By folded code, in order. A given code must be free; the others are generated."""
    given = {position: fold(discount.code) for position, discount in enumerate(terms) if discount.code}
    taken = _taken(list(given.values()))
    problems: dict[int, DomainError] = {}
    for position, folded in given.items():
        if folded in taken:
            problems[position] = InvalidInput(_("Another discount has this code."), field="discount_code")
        taken.add(folded)
    if problems:
        raise BatchRefused(problems)
    fresh: set[str] = set()
    while missing := len(terms) - len(given) - len(fresh):
        drawn = random_parts(length=CODE_LENGTH, count=missing)
        fresh |= set(drawn) - taken - _taken(drawn)
    coded = {}
    for position, discount in enumerate(terms):
        folded = given.get(position) or fresh.pop()
        coded[folded] = discount._replace(code=discount.code or folded)
    return coded


def _insert(by_folded_code: Mapping[str, DiscountTerms], now: datetime) -> None:
    stored = connection.ops.adapt_datetimefield_value
    created_at = stored(now)
    rows = (
        (*values, stored(starts_at), stored(ends_at), code, folded, False, created_at)
        for folded, (*values, starts_at, ends_at, code) in by_folded_code.items()
    )
    try:
        insert_rows(Discount, [*DiscountTerms._fields, "folded_code", "is_announced", "created_at"], rows)
    except IntegrityError as error:
        raise Conflict(_("One of these codes has just been given to another discount.")) from error


def _taken(folded_codes: Sequence[str]) -> set[str]:
    return set(discounts_coded(folded_codes).values_list("folded_code", flat=True))
