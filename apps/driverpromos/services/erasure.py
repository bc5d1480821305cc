from datetime import datetime
from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _

from apps.audit.actors import Actor
from apps.backoffice.erasure import Traces, answer_mark, traces_erase
from apps.common.database import locked
from apps.common.errors import NotFound
from apps.driverpromos.models import Promocode
from apps.driverpromos.values import Driver


@transaction.atomic
def driver_erase(subject: str, *, reason: str, actor: Actor, now: datetime) -> None:
    """Drivers are known here by id alone, so only support's notes can say who they are."""
    driver = Driver.named(subject)
    promocodes = list(locked(Promocode.objects.filter(**driver.ids))) if driver else []
    if driver is None or not promocodes:
        raise NotFound(_("No promocode belongs to this driver. Name them as PARK_ID/DRIVER_PROFILE_ID."))

    def blank_note(answer: dict[str, Any]) -> dict[str, Any]:
        is_theirs = all(answer.get(name) == value for name, value in driver.ids.items())
        return answer | {"description": ""} if is_theirs and "description" in answer else answer

    marks = [answer_mark("driver_profile_id", driver.driver_profile_id)]
    traces = Traces(subject=subject, identifiers=[], answer_marks=marks, blank_object=blank_note)
    traces_erase(promocodes[-1], traces, reason=reason, actor=actor, now=now)
    Promocode.objects.filter(**driver.ids).update(description="")
