"""Advertisers, their groups, and the deletion of an account."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _

from apps.audit import services as audit
from apps.audit.actors import Actor
from apps.common.database import lock, locked
from apps.common.errors import InvalidInput, NotFound
from apps.credits.models import Account, AdStatus, Bump, BumpState, Kind
from apps.credits.selectors.accounts import lineage
from apps.credits.services.ledger import post, reopen
from apps.credits.vocabulary import ACCOUNT_CLOSED


def account_for(advertiser: str) -> Account:
    """The advertiser's account, created empty on first use."""
    return Account.objects.get_or_create(advertiser=advertiser)[0]


def accounts_for(*advertisers: str) -> list[Account]:
    """Created in a fixed order, since two inserts wait for each other as locks do."""
    accounts = {advertiser: account_for(advertiser) for advertiser in sorted(advertisers)}
    return [accounts[advertiser] for advertiser in advertisers]


def lock_open(account: Account) -> Account:
    account = lock(account)
    if account.closed_at:
        raise NotFound(_("This account has been deleted."))
    return account


@transaction.atomic
def advertiser_save(*, advertiser: str, changes: Mapping[str, Any], actor: Actor) -> Account:
    """Set any of `name`, `is_professional` and `parent` (an advertiser, or None to leave the group)."""
    values = dict(changes)
    if values.get("parent"):
        account, values["parent"] = accounts_for(advertiser, values["parent"])
        _refuse_loop(account, values["parent"])
    else:
        account = account_for(advertiser)
        if "parent" in values:
            values["parent"] = None
    reopen(lock(account), actor=actor)
    return audit.update(account, values, actor=actor, private=["name"])


def _refuse_loop(account: Account, parent: Account) -> None:
    """Two changes that would close a loop between them share a row of these, so they take turns."""
    held: set[int] = set()
    while not held.issuperset(above := lineage(parent.pk)):
        held.update(locked(Account.objects.filter(pk__in=[account.pk, *above])).values_list("pk", flat=True))
    if account.pk in above:
        raise InvalidInput(
            _("An advertiser cannot be placed under itself or its descendants."), field="parent"
        )


@transaction.atomic
def account_close(*, account: Account, reason: str, actor: Actor, now: datetime) -> None:
    """Forfeit the balance. The history stays, and so does any debt."""
    _close(lock_open(account), reason=reason, actor=actor, now=now)


@transaction.atomic
def advertiser_delete(*, account: Account, reason: str, actor: Actor, now: datetime) -> None:
    """Close the account, withdraw its ads, take it out of its group and forget its name."""
    family = list(locked(Account.objects.filter(pk=account.pk) | Account.objects.filter(parent=account)))
    account = next(member for member in family if member.pk == account.pk)
    for child in family:
        if child.parent_id == account.pk:
            audit.update(child, {"parent": account.parent}, actor=actor, reason=reason)
    for ad in locked(account.ads.filter(status=AdStatus.PUBLISHED)):
        audit.update(ad, {"status": AdStatus.WITHDRAWN}, actor=actor, reason=reason)
    Bump.objects.filter(ad__account=account, state=BumpState.SCHEDULED).update(state=BumpState.CANCELLED)
    forgotten = {"name": "", "is_professional": False, "parent": None}
    account = audit.update(account, forgotten, actor=actor, private=["name"], reason=reason)
    if not account.closed_at:
        _close(account, reason=reason, actor=actor, now=now)


def _close(account: Account, *, reason: str, actor: Actor, now: datetime) -> None:
    if account.balance:
        post(account, Kind.FORFEIT, -account.balance, reason=reason, actor=actor, now=now)
    audit.update(account, {"closed_at": now}, actor=actor, action=ACCOUNT_CLOSED, reason=reason)
