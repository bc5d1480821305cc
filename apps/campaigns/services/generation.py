"""Fills a campaign with codes, one committed batch at a time."""

from collections.abc import Callable

from django.db import IntegrityError, transaction

from apps.audit import services as audit
from apps.audit.actors import SYSTEM
from apps.campaigns.models import Campaign, Code
from apps.campaigns.vocabulary import CAMPAIGN_READY, GENERATED
from apps.common.codes import ALPHABET, random_parts
from apps.common.database import among, insert_rows, lock
from apps.outbox.events import emit

BATCH = 100_000


def codes_generate(*, campaign_id: int, progress: Callable[[int, int], None]) -> None:
    """Safe to interrupt and to run twice at once: each batch commits together with the count."""
    may_collide = False
    while (campaign := Campaign.objects.get(pk=campaign_id)).is_generating:
        progress(campaign.generated, campaign.total)
        # Drawn before the transaction, which on SQLite gives other writers their turn.
        parts = _draw(campaign, may_collide=may_collide or _is_crowded(campaign))
        try:
            _store(campaign, parts)
        except IntegrityError:
            # Another campaign, or a twin of this job, holds one of them. Anything else fails the job.
            if not _taken(campaign, parts):
                raise
            may_collide = True
        else:
            may_collide = False


def _is_crowded(campaign: Campaign) -> bool:
    """Looking for collisions first costs half a batch, so it pays only where one is likely."""
    expected = campaign.generated * BATCH / len(ALPHABET) ** campaign.code_length
    return expected > 0.5


def _draw(campaign: Campaign, *, may_collide: bool) -> list[str]:
    wanted = min(BATCH, campaign.total - campaign.generated)
    parts = list(dict.fromkeys(random_parts(length=campaign.code_length, count=wanted)))
    taken = _taken(campaign, parts) if may_collide else set()
    return [part for part in parts if part not in taken]


def _taken(campaign: Campaign, parts: list[str]) -> set[str]:
    prefix = campaign.folded_prefix
    existing = Code.objects.filter(among("folded", [prefix + part for part in parts]))
    return {folded.removeprefix(prefix) for folded in existing.values_list("folded", flat=True)}


@transaction.atomic
def _store(campaign: Campaign, parts: list[str]) -> None:
    campaign = lock(campaign)
    parts = parts[: campaign.total - campaign.generated]
    if not parts:
        return
    campaign_id, prefix, folded_prefix = campaign.pk, f"{campaign.prefix}-", campaign.folded_prefix
    rows = ((campaign_id, prefix + part, folded_prefix + part) for part in parts)
    insert_rows(Code, ["campaign_id", "text", "folded"], rows)
    campaign.generated += len(parts)
    campaign.save(update_fields=["generated"])
    if not campaign.is_generating:
        audit.record(SYSTEM, GENERATED, campaign, after={"generated": campaign.generated})
        emit(CAMPAIGN_READY, campaign_id=campaign.pk, total=campaign.total)
