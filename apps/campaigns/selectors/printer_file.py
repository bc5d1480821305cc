"""The CSV that goes to the printer, in flat memory."""

import re
from collections.abc import Callable, Iterator, Sequence

from django.db.models import OuterRef, Subquery
from django.utils import timezone

from apps.campaigns.errors import StillGenerating
from apps.campaigns.models import Campaign, Code
from apps.campaigns.selectors.codes import uses
from apps.common.text import csv_cell, file_name

BATCH = 20_000
_PLAIN = re.compile(r"[\w-]*").fullmatch


def printer_file_name(campaign: Campaign) -> str:
    return file_name(campaign.client_code, campaign.name, "codes", extension="csv")


def printer_file(campaign_id: int, *, progress: Callable[[int, int], None] | None = None) -> Iterator[bytes]:
    """Every code but the void ones. Raises StillGenerating at once, not when the first chunk is read."""
    newest = Code.objects.filter(campaign=OuterRef("pk")).order_by("-pk").values("pk")[:1]
    # Read with the counters, so that a top-up that starts later adds nothing to this file.
    campaign = Campaign.objects.annotate(last_code_id=Subquery(newest)).get(pk=campaign_id)
    if campaign.is_generating:
        raise StillGenerating
    return _chunks(campaign, campaign.last_code_id or 0, progress)


def _chunks(
    campaign: Campaign, last_code_id: int, progress: Callable[[int, int], None] | None
) -> Iterator[bytes]:
    yield b"campaign,code,contact,activation\r\n"
    name = csv_cell(campaign.name)
    codes = (
        campaign.codes.filter(is_void=False, pk__lte=last_code_id).order_by("pk").values_list("pk", "text")
    )
    after = written = 0
    while batch := list(codes.filter(pk__gt=after)[:BATCH]):
        used = _use_cells(campaign, first_id=batch[0][0], last_id=batch[-1][0])
        ids, texts = zip(*batch, strict=True)
        cells = texts if _are_plain(texts) else map(csv_cell, texts)
        lines = [
            f"{name},{cell},{used.get(code_id, ',')}\r\n" for code_id, cell in zip(ids, cells, strict=True)
        ]
        yield "".join(lines).encode()
        after, written = batch[-1][0], written + len(batch)
        if progress:
            progress(written, campaign.generated - campaign.voided)


def _are_plain(texts: Sequence[str]) -> bool:
    """Whether none needs quoting or could start a formula. One pass over a batch is quicker than one a code."""
    return min(texts) >= "0" and _PLAIN("".join(texts)) is not None


def _use_cells(campaign: Campaign, *, first_id: int, last_id: int) -> dict[int, str]:
    rows = uses().filter(campaign=campaign, code_id__gte=first_id, code_id__lte=last_id)
    zone = timezone.get_default_timezone()
    return {
        code_id: f"{csv_cell(email or '')},{used_at.astimezone(zone).isoformat(' ')[:19]}"
        for code_id, email, used_at in rows.values_list("code_id", "student__email", "used_at")
    }
