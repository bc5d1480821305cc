from collections.abc import Iterator

from django.db.models import Sum
from django.utils import timezone

from apps.backoffice.interface import Gauge
from apps.driverpromos.models import Draft, DraftStatus, Series
from apps.driverpromos.selectors.series import running_low


def gauges() -> Iterator[Gauge]:
    issued = Series.objects.aggregate(issued=Sum("used_count", default=0))["issued"]
    yield Gauge("promocodes_issued", "Promocodes issued, over all series.", issued)
    yield Gauge("series_running_low", "Series that are nearly used up.", running_low(timezone.now()).count())
    pending = Draft.objects.filter(status=DraftStatus.PENDING)
    yield Gauge("drafts_pending", "Series drafts that wait for an Approver.", pending.count())
