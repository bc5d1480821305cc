from typing import Any

from django.db.models import Model, Q, QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _

from apps.backoffice.links import row_url
from apps.backoffice.model_admin import ServiceAdmin
from apps.backoffice.panels import Link
from apps.backoffice.screens import StaffRequest
from apps.subscriptions.selectors.search import drivers_matching


class SingleRowAdmin(ServiceAdmin):
    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponseBase:
        if self.has_view_permission(request) and (row := self.model.objects.first()):
            return redirect(row_url(row))
        return super().changelist_view(request, extra_context)

    def _crumbs(self, request: HttpRequest, row: Model | None) -> list[Link]:
        """Its list is only a way to its row."""
        return super()._crumbs(request, row)[1:]


class ByDriverAdmin(ServiceAdmin):
    """A list that is searched, by index, for a driver or for one of its own ids."""

    driver_field = "driver"
    id_fields: tuple[str, ...] = ()

    search_fields = ["pk"]
    search_help_text = _("A driver's id, full name or phone")
    url_filters = ["driver"]

    def get_search_results(self, request: StaffRequest, rows: QuerySet[Any], typed: str) -> tuple[Any, bool]:
        if not (typed := typed.strip()):
            return rows, False
        for field in self.id_fields:
            if (named := rows.filter(Q((field, typed)))).exists():
                return named, False
        drivers = list(drivers_matching(typed).values_list("pk", flat=True)[:1000])
        return rows.filter(Q((f"{self.driver_field}__in", drivers))), False
