import json
from typing import Any

from django.conf import settings
from django.utils.translation import gettext as _

from apps.audit import services as audit
from apps.audit.actors import SYSTEM, Actor
from apps.common.errors import InvalidInput
from apps.subscriptions.models import DAILY, PayoutControl, Plan, Rules


def plan_save(*, existing: Plan | None, actor: Actor, **values: Any) -> Plan:
    """A change applies to later purchases only."""
    if values["type"] == DAILY and values["days"] != 1:
        raise InvalidInput(_("The daily plan lasts one day: savings are measured against it."), field="days")
    if existing:
        return audit.update(existing, values, actor=actor)
    return audit.create(Plan, values, actor=actor)


def rules_save(*, actor: Actor, **values: Any) -> Rules:
    if values["free_time_rides"] < values["min_rides"]:
        raise InvalidInput(
            _("Free time cannot need fewer rides than any bonus does."), field="free_time_rides"
        )
    return audit.update(Rules.current(), values, actor=actor)


def catalogue_install() -> None:
    Rules.objects.get_or_create(pk=1)
    PayoutControl.objects.get_or_create(pk=1)
    for values in json.loads((settings.ASSET_DIR / "fixtures" / "plans.json").read_text(encoding="utf-8")):
        if not Plan.objects.filter(type=values["type"]).exists():
            plan_save(existing=None, actor=SYSTEM, **values)
