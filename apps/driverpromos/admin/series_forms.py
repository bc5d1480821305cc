from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from apps.access.api.fields import MAX_WHOLE
from apps.driverpromos.admin.fields import LastDayField, NamesField, last_day_before
from apps.driverpromos.models import Series
from apps.driverpromos.models import series as limits
from apps.driverpromos.promocode_types import type_choices


class TermsForm(forms.Form):
    type = forms.ChoiceField(label=_("Type"), choices=type_choices)
    description = forms.CharField(
        label=_("Text for drivers"),
        max_length=limits.LONGEST_TITLE,
        help_text=_("Plain text, or a translation key that the drivers' app knows."),
    )
    country = forms.CharField(label=_("Country"), max_length=limits.LONGEST_COUNTRY)
    duration_hours = forms.IntegerField(
        label=_("Hours it runs"), min_value=1, max_value=limits.LONGEST_DURATION_HOURS
    )
    currency = forms.CharField(
        label=_("Currency"),
        max_length=3,
        required=False,
        help_text=_("Such as RUB. Needed to waive commission."),
    )
    tags = NamesField(
        label=_("Tags"), required=False, help_text=_("Separated by commas. Needed for dispatch priority.")
    )
    tariffs = NamesField(
        label=_("Tariffs"), required=False, help_text=_("Separated by commas. Leave empty for all tariffs.")
    )
    limit_count = forms.IntegerField(
        label=_("Limit"),
        min_value=0,
        max_value=MAX_WHOLE,
        required=False,
        help_text=_("How many promocodes it may issue in all. Leave empty for no limit."),
    )
    valid_until = LastDayField(label=_("Last day to issue"), required=False)


class NewSeriesForm(TermsForm):
    field_order = ["series_id"]

    series_id = forms.CharField(
        label=_("Identifier"),
        max_length=limits.LONGEST_SERIES_ID,
        help_text=_("Such as free-hour-moscow. It can never change."),
    )


class ChangeSeriesForm(TermsForm):
    takes_row = True

    is_active = forms.BooleanField(label=_("Switched on"), required=False)
    version = forms.IntegerField(widget=forms.HiddenInput)

    def __init__(self, *arguments: Any, row: Series, **options: Any) -> None:
        super().__init__(*arguments, **options)
        shown = {
            "tags": ", ".join(row.tags),
            "tariffs": ", ".join(row.tariffs),
            "valid_until": last_day_before(row.valid_until),
        }
        self.initial = {**row.terms, **shown, **self.initial, "version": row.version}

    @property
    def changed_terms(self) -> dict[str, Any]:
        """Untouched fields are left out, because the form shows `valid_until` only to the day."""
        return {name: self.cleaned_data[name] for name in self.changed_data if name in Series.TERMS}
