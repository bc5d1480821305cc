from typing import Any

import django_filters
from django.db.models import QuerySet
from django.utils import timezone
from drf_spectacular.utils import OpenApiParameter

from apps.access.api.paging import PageQuery
from apps.common.codes import fold
from apps.driverpromos.models import CommonCode, DraftStatus, Promocode, Status
from apps.driverpromos.promocode_types import type_choices
from apps.driverpromos.selectors.promocodes import with_code, with_ticket

TRUE_OR_FALSE = [("true", "true"), ("false", "false")]


def parameters_of(filter_set: type[django_filters.FilterSet]) -> list[Any]:
    return [PageQuery, *map(OpenApiParameter, filter_set.base_filters)]


class MineFilter(django_filters.FilterSet):
    type = django_filters.ChoiceFilter(choices=type_choices)
    status = django_filters.ChoiceFilter(choices=Status.choices, method="with_status")

    def with_status(self, rows: QuerySet[Promocode], name: str, status: str) -> QuerySet[Promocode]:
        return rows.filter(Status(status).condition(timezone.now()))


class TicketFilter(django_filters.FilterSet):
    series_id = django_filters.CharFilter()
    chatterbox_ticket = django_filters.CharFilter()
    tracker_ticket = django_filters.CharFilter()
    ticket = django_filters.CharFilter(method="with_either_ticket")
    created_by = django_filters.CharFilter("created_by__username")

    def with_either_ticket(self, rows: QuerySet[Any], name: str, ticket: str) -> QuerySet[Any]:
        return rows.filter(with_ticket(ticket))


class PromocodeFilter(MineFilter, TicketFilter):
    park_id = django_filters.CharFilter()
    driver_profile_id = django_filters.CharFilter()
    reference = django_filters.CharFilter()
    promocode_id = django_filters.CharFilter(method="as_typed")

    def as_typed(self, rows: QuerySet[Promocode], name: str, typed: str) -> QuerySet[Promocode]:
        return rows.filter(with_code(typed))


class CommonCodeFilter(TicketFilter):
    promocode_id = django_filters.CharFilter(method="as_typed")

    def as_typed(self, rows: QuerySet[CommonCode], name: str, typed: str) -> QuerySet[CommonCode]:
        return rows.filter(folded=fold(typed))


class SeriesFilter(django_filters.FilterSet):
    series_id = django_filters.CharFilter()
    type = django_filters.ChoiceFilter(choices=type_choices)
    country = django_filters.CharFilter(lookup_expr="iexact")
    is_active = django_filters.TypedChoiceFilter(choices=TRUE_OR_FALSE, coerce=lambda text: text == "true")


class DraftFilter(django_filters.FilterSet):
    series_id = django_filters.CharFilter()
    status = django_filters.ChoiceFilter(choices=DraftStatus.choices)
    created_by = django_filters.CharFilter("created_by__username")
