from datetime import datetime

from django.db.models import QuerySet

from apps.credits.models import Ad, AdStatus, BumpState


def featured_ads(*, make: str = "", model: str = "", now: datetime) -> QuerySet[Ad]:
    """Make and model match whatever their letter case."""
    wanted = {column: text.casefold() for column, text in (("make_key", make), ("model_key", model)) if text}
    return Ad.objects.filter(status=AdStatus.PUBLISHED, featured_until__gt=now, **wanted)


def next_bumps(ad: Ad) -> list[datetime]:
    return list(
        ad.bumps.filter(state=BumpState.SCHEDULED).order_by("due_at").values_list("due_at", flat=True)
    )
