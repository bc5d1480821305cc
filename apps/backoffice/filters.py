"""List filters that stay cheap on large tables."""

from datetime import date
from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.admin.options import IncorrectLookupParameters
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import HttpRequest, QueryDict
from django.utils.translation import gettext_lazy as _

from apps.backoffice.forms import DayField
from apps.common.periods import day_end, day_start

RECENT_CHOICES = 20


class LinkedRowFilter(admin.RelatedFieldListFilter):
    """Offers the newest related rows and the one that a link chose, never the whole table."""

    def field_choices(self, field: Any, request: HttpRequest, model_admin: Any) -> list[tuple[Any, Any]]:
        rows = field.related_model._default_manager.order_by("-pk")
        chosen = [value for value in self.lookup_val or [] if value.isdecimal()]
        return [
            (row.pk, str(row)) for row in dict.fromkeys([*rows.filter(pk__in=chosen), *rows[:RECENT_CHOICES]])
        ]

    def has_output(self) -> bool:
        return True


class PeriodFilterForm(forms.Form):
    first_day = DayField(label=_("From"), required=False)
    last_day = DayField(label=_("To"), required=False)

    def __init__(self, query: QueryDict) -> None:
        super().__init__(query, label_suffix="")
        # The list's other filters ride along; its page number does not.
        for name in query.keys() - {*self.fields, "p", "e"}:
            self.fields[name] = forms.CharField(widget=forms.HiddenInput, required=False)


class PeriodFilter(admin.FieldListFilter):
    """Whole local days, as `first_day` and `last_day`. It shows above the list, not in the filter drawer."""

    template = "backoffice/no_filter.html"

    def expected_parameters(self) -> list[str | None]:
        return ["first_day", "last_day"]

    def choices(self, changelist: Any) -> Any:
        return []

    def queryset(self, request: HttpRequest, rows: QuerySet[Any]) -> QuerySet[Any]:
        if first := _day(request, "first_day"):
            rows = rows.filter(**{f"{self.field_path}__gte": day_start(first)})
        if last := _day(request, "last_day"):
            rows = rows.filter(**{f"{self.field_path}__lt": day_end(last)})
        return rows


def _day(request: HttpRequest, name: str) -> date | None:
    try:
        return DayField(required=False).clean(request.GET.get(name))
    except ValidationError as error:
        raise IncorrectLookupParameters from error
