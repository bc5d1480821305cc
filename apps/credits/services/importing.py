from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from django.db import transaction

from apps.audit.actors import Actor
from apps.common.database import among, locked
from apps.credits.models import Account, Kind
from apps.credits.services.ledger import require_positive, top_up


class Grant(NamedTuple):
    advertiser: str
    quantity: int
    reason: str
    reference: str


@transaction.atomic
def credits_grant_many(*, grants: Sequence[Grant], actor: Actor, now: datetime) -> None:
    """`credits_grant` for a batch, whose accounts are made and locked together."""
    advertisers = sorted({grant.advertiser for grant in grants})
    Account.objects.bulk_create([Account(advertiser=name) for name in advertisers], ignore_conflicts=True)
    accounts = {a.advertiser: a for a in locked(Account.objects.filter(among("advertiser", advertisers)))}
    for advertiser, quantity, reason, reference in grants:
        require_positive(quantity)
        top_up(
            accounts[advertiser],
            Kind.GRANT,
            quantity,
            reason=reason,
            reference=reference,
            actor=actor,
            now=now,
        )
