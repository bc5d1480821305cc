"""Voids unused codes. The campaign's lock keeps a checkout from using one at the same moment."""

from collections.abc import Callable, Sequence

from django.db import transaction
from django.db.models import Max, QuerySet
from django.utils.translation import gettext as _

from apps.audit import services as audit
from apps.audit.actors import Actor
from apps.campaigns.errors import StillGenerating
from apps.campaigns.models import Campaign, Code
from apps.campaigns.selectors.codes import is_used
from apps.campaigns.vocabulary import CODE_VOIDED, CODES_VOIDED, VOID_UNUSED_CODES
from apps.common.codes import fold
from apps.common.database import among, lock
from apps.common.errors import InvalidInput
from apps.outbox.jobs import enqueue

BATCH = 20_000


@transaction.atomic
def codes_void(*, campaign: Campaign, typed_codes: Sequence[str], reason: str, actor: Actor) -> int:
    """Void all of these or none. Returns how many were not void already."""
    campaign = lock(campaign)
    listed = campaign.codes.filter(among("folded", [fold(typed) for typed in typed_codes]))
    unused = {code.folded: code for code in listed.filter(~is_used())}
    if wrong := [typed for typed in typed_codes if fold(typed) not in unused]:
        message = _("Nothing was voided. These are used, or not in this campaign: %(codes)s")
        raise InvalidInput(message % {"codes": ", ".join(wrong)}, field="codes")
    for code in unused.values():
        if not code.is_void:
            audit.record(actor, CODE_VOIDED, code, reason=reason)
    before = {"voided": campaign.voided}
    if count := _void(campaign, listed):
        after = {"voided": campaign.voided}
        audit.record(actor, CODES_VOIDED, campaign, before=before, after=after, reason=reason)
    return count


@transaction.atomic
def campaign_void_unused(*, campaign: Campaign, reason: str, actor: Actor) -> None:
    """Queue the voiding of every code unused so far. Codes added later are not touched."""
    campaign = lock(campaign)
    if campaign.is_generating:
        raise StillGenerating
    last_code_id = campaign.codes.aggregate(last=Max("pk"))["last"] or 0
    campaign.job = enqueue(VOID_UNUSED_CODES, campaign_id=campaign.pk, last_code_id=last_code_id)
    campaign.save(update_fields=["job"])
    after = {"voided": campaign.voided + campaign.unused}
    audit.record(
        actor, CODES_VOIDED, campaign, before={"voided": campaign.voided}, after=after, reason=reason
    )


def codes_void_up_to(*, campaign_id: int, last_code_id: int, progress: Callable[[int, int], None]) -> None:
    campaign = Campaign.objects.get(pk=campaign_id)
    ids = campaign.codes.filter(pk__lte=last_code_id).order_by("pk").values_list("pk", flat=True)
    after = 0
    while batch := list(ids.filter(pk__gt=after)[:BATCH]):
        with transaction.atomic():
            campaign = lock(campaign)
            _void(campaign, campaign.codes.filter(pk__range=(batch[0], batch[-1])))
        after = batch[-1]
        progress(campaign.voided, campaign.generated - campaign.used)


def _void(locked_campaign: Campaign, codes: QuerySet[Code]) -> int:
    count = codes.filter(~is_used(), is_void=False).update(is_void=True)
    locked_campaign.voided += count
    locked_campaign.save(update_fields=["voided"])
    return count
