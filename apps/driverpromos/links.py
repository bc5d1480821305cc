from typing import Any

from apps.backoffice.links import list_url, period_url
from apps.common.periods import Period
from apps.driverpromos.models import Promocode
from apps.driverpromos.selectors.reports import Step


def step_url(step: Step, period: Period, **filters: Any) -> str:
    """The list of promocodes that took this step in the period."""
    if step == "created_at":
        return list_url(Promocode, first_day=period.first_day, last_day=period.last_day, **filters)
    return period_url(Promocode, step, period, **filters)
