from datetime import datetime, timedelta

from django.conf import settings
from django.db import IntegrityError, transaction
from django.utils import timezone

from apps.audit import services as audit
from apps.common.rows import row_get, row_update
from apps.common.statements import run_prepared
from apps.driverpromos import errors, vocabulary
from apps.driverpromos.models import Promocode, Series
from apps.driverpromos.promocode_types import TYPES
from apps.driverpromos.selectors.promocodes import why_not_activatable
from apps.driverpromos.services import tags
from apps.driverpromos.services.issuing import promocodes_emit

_RETIRE_ENDED = (
    "UPDATE driverpromos_promocode SET is_latest = FALSE "
    "WHERE driver_profile_id = %s AND park_id = %s AND type = %s AND is_latest AND end_at <= %s"
)


def promocode_activate(*, promocode: Promocode) -> Promocode:
    """Start a promocode, unless it has started already.

    It calls outside, so it must run in no transaction, and it reads the clock after each call so
    that the wait is not taken out of the driver's hours.
    """
    if not _can_start(promocode, timezone.now()):
        return promocode
    TYPES[promocode.type].check_activation(promocode.driver)
    if promocode.tags and settings.DRIVERPROMOS_TAGS_URL:
        return _start_with_tags(promocode)
    return promocode_start(promocode=promocode, now=timezone.now())


@transaction.atomic
def promocode_start(*, promocode: Promocode, now: datetime) -> Promocode:
    """The write alone, once the neighbouring services have agreed."""
    promocode = row_get(Promocode, id=promocode.pk, is_locked=True)
    if not _can_start(promocode, now):
        return promocode
    run_prepared(_RETIRE_ENDED, [promocode.driver_profile_id, promocode.park_id, promocode.type, now])
    promocode.begin_at, promocode.end_at = now, _end_if_started(promocode, now)
    promocode.is_latest, promocode.updated_at = True, now
    try:
        row_update(promocode, "begin_at", "end_at", "is_latest", "updated_at")
    except IntegrityError:
        raise errors.AnotherRunning from None
    after = {"begin_at": promocode.begin_at, "end_at": promocode.end_at}
    audit.record(promocode.driver.actor, vocabulary.ACTIVATED, promocode, after=after, at=now)
    promocodes_emit(vocabulary.PROMOCODE_ACTIVATED, [promocode])
    return promocode


def _start_with_tags(promocode: Promocode) -> Promocode:
    with tags.turn(promocode.driver, patience_seconds=tags.PATIENCE_SECONDS) as turn:
        promocode, now = Promocode.objects.get(pk=promocode.pk), timezone.now()
        if not _can_start(promocode, now):
            return promocode
        # Written before the call, so that the tags are taken back even if this process dies.
        tags.mend_unless_started(promocode, begin_at=now)
        try:
            turn.send(now=now, starting=(promocode.tags, _end_if_started(promocode, now)))
            with transaction.atomic():
                # A lapsed turn may have let a mend erase what was just sent.
                if not turn.end():
                    raise errors.TagsUnavailable
                return promocode_start(promocode=promocode, now=now)
        except Exception:
            turn.end()
            tags.mend(promocode.driver)
            raise


def _can_start(promocode: Promocode, now: datetime) -> bool:
    """False if it has started already. Raises if it may not start."""
    if promocode.begin_at and not promocode.revoked_at:
        return False
    promocode.series = row_get(Series, series_id=promocode.series_id)
    if refusal := why_not_activatable(promocode, now=now):
        raise refusal
    return True


def _end_if_started(promocode: Promocode, now: datetime) -> datetime:
    return now + timedelta(hours=promocode.duration_hours)
