"""Form fields that this domain's forms share."""

from datetime import date, datetime, timedelta
from typing import Any

from django import forms
from django.utils.translation import gettext as _

from apps.backoffice.forms import DayField
from apps.common.periods import day_end, local_day
from apps.driverpromos.models.orders import LONGEST_TARIFF
from apps.driverpromos.models.series import MOST_NAMES


class LastDayField(DayField):
    """A day on screen, and the end of that day once cleaned."""

    def clean(self, value: Any) -> datetime | None:
        day = super().clean(value)
        return day_end(day) if day else None


def last_day_before(end: datetime | None) -> date | None:
    return local_day(end - timedelta(microseconds=1)) if end else None


class NamesField(forms.CharField):
    """Tags or tariffs, separated by commas."""

    def clean(self, value: Any) -> list[str]:
        names = [name.strip() for name in super().clean(value).split(",") if name.strip()]
        if len(names) > MOST_NAMES or any(len(name) > LONGEST_TARIFF for name in names):
            message = _("Give %(most)d names at most, each of up to %(longest)d characters.")
            raise forms.ValidationError(message % {"most": MOST_NAMES, "longest": LONGEST_TARIFF})
        return names


def id_input() -> forms.TextInput:
    """The browser must not offer the last driver or ticket in place of this one."""
    return forms.TextInput({"autocomplete": "off", "spellcheck": "false"})
