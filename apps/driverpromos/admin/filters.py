from collections.abc import Iterator
from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from apps.backoffice.filters import RECENT_CHOICES
from apps.driverpromos.models import Draft, DraftStatus, Promocode, Series, Status
from apps.driverpromos.selectors.series import running_low


class SeriesFilter(admin.SimpleListFilter):
    """Offers the newest series and the one that a link chose."""

    title = _("series")
    parameter_name = "series_id"

    def lookups(self, request: Any, model_admin: Any) -> list[tuple[str, str]]:
        newest = Series.objects.order_by("-pk").values_list("series_id", flat=True)[:RECENT_CHOICES]
        return [(name, name) for name in dict.fromkeys([self.value(), *newest]) if name]

    def queryset(self, request: Any, rows: QuerySet[Any]) -> QuerySet[Any]:
        return rows.filter(series_id=self.value()) if self.value() else rows


class StatusFilter(admin.SimpleListFilter):
    title = _("status")
    parameter_name = "status"

    def lookups(self, request: Any, model_admin: Any) -> list[tuple[str, StrOrPromise]]:
        return list(Status.choices)

    def queryset(self, request: Any, rows: QuerySet[Promocode]) -> QuerySet[Promocode]:
        if self.value() not in Status.values:
            return rows
        return rows.filter(Status(self.value() or "").condition(timezone.now()))


class InboxFilter(admin.SimpleListFilter):
    """With nothing chosen, the list is the inbox of drafts that wait."""

    title = _("status")
    parameter_name = "status"

    def lookups(self, request: Any, model_admin: Any) -> list[tuple[str, StrOrPromise]]:
        return [
            *[choice for choice in DraftStatus.choices if choice[0] != DraftStatus.PENDING],
            ("all", _("All")),
        ]

    def choices(self, changelist: Any) -> Iterator[Any]:
        default, *others = super().choices(changelist)
        yield {**default, "display": DraftStatus.PENDING.label}
        yield from others

    def queryset(self, request: Any, rows: QuerySet[Draft]) -> QuerySet[Draft]:
        return rows if self.value() == "all" else rows.filter(status=self.value() or DraftStatus.PENDING)


class StockFilter(admin.SimpleListFilter):
    title = _("codes left")
    parameter_name = "stock"

    def lookups(self, request: Any, model_admin: Any) -> list[tuple[str, StrOrPromise]]:
        return [("low", _("Running low"))]

    def queryset(self, request: Any, rows: QuerySet[Series]) -> QuerySet[Series]:
        return rows & running_low(timezone.now()) if self.value() == "low" else rows
