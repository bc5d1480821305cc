from datetime import datetime

from apps.driverpromos import vocabulary
from apps.driverpromos.models import Promocode
from apps.driverpromos.services.promocodes import promocode_tell_feed
from apps.driverpromos.services.tags import TurnTaken, tags_send_current
from apps.driverpromos.values import Driver
from apps.outbox.kinds import RetryLater
from apps.outbox.runner import Run


@vocabulary.TELL_FEED.handler
def tell_feed(run: Run, *, promocode: int) -> None:
    promocode_tell_feed(promocode=Promocode.objects.get(pk=promocode))


@vocabulary.MEND_TAGS.handler
def mend_tags(run: Run, *, park_id: str, driver_profile_id: str, unless_started_at: str = "") -> None:
    started_at = datetime.fromisoformat(unless_started_at) if unless_started_at else None
    try:
        tags_send_current(driver=Driver(park_id, driver_profile_id), unless_started_at=started_at)
    except TurnTaken:
        raise RetryLater(1, "Someone else is sending this driver's tags.") from None
