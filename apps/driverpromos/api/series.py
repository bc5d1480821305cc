"""Routes for staff tooling: series and their drafts."""

from typing import Any

from django.shortcuts import get_object_or_404
from django.utils import timezone
from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from apps.access.api.fields import Flag, Items, Moment, Text, Whole
from apps.access.api.paging import filtered, page, page_of
from apps.access.principals import Level
from apps.common.errors import InvalidInput
from apps.driverpromos.api.base import DriverPromosView
from apps.driverpromos.api.filters import DraftFilter, SeriesFilter, parameters_of
from apps.driverpromos.api.shapes import OptionalText, StrictSerializer, UtcMoment
from apps.driverpromos.models import Draft, DraftStatus, Series
from apps.driverpromos.models import series as limits
from apps.driverpromos.models.orders import LONGEST_TARIFF
from apps.driverpromos.promocode_types import TYPES
from apps.driverpromos.services.series import draft_approve, draft_reject, series_change, series_draft_new


def _names(**options: Any) -> serializers.ListField:
    child = Text(max_length=LONGEST_TARIFF)
    return Items(child=child, max_length=limits.MOST_NAMES, required=False, allow_null=True, **options)


class NewSeriesSerializer(StrictSerializer):
    ignored = ("used_count", "version", "created_by", "created_at", "updated_at")

    series_id = Text(max_length=limits.LONGEST_SERIES_ID)
    type = serializers.ChoiceField(list(TYPES))
    description = Text(
        max_length=limits.LONGEST_TITLE, help_text="What drivers read: text or a translation key."
    )
    country = Text(max_length=limits.LONGEST_COUNTRY)
    currency = OptionalText(max_length=3, help_text="Needed for `commission`.")
    tags = _names(help_text="Needed for `dispatch`.")
    tariffs = _names(help_text="Absent, null or empty means all.")
    duration_hours = Whole(min_value=1, max_value=limits.LONGEST_DURATION_HOURS)
    limit_count = Whole(required=False, allow_null=True)
    valid_until = Moment(is_end=True, required=False, allow_null=True)
    is_active = Flag(required=False)


class SeriesChangeSerializer(NewSeriesSerializer):
    version = Whole(help_text="Required: the version that this change starts from.")
    reason = OptionalText(max_length=500, help_text="Why the series is switched off.")


class SeriesSerializer(serializers.Serializer):
    series_id = serializers.CharField()
    type = serializers.CharField()
    description = serializers.CharField()
    country = serializers.CharField()
    currency = serializers.CharField(allow_null=True)
    tags = serializers.ListField(child=serializers.CharField())
    tariffs = serializers.ListField(child=serializers.CharField(), allow_null=True)
    duration_hours = serializers.IntegerField()
    limit_count = serializers.IntegerField(allow_null=True)
    used_count = serializers.IntegerField()
    valid_until = UtcMoment(allow_null=True)
    is_active = serializers.BooleanField()
    version = serializers.IntegerField()
    created_by = serializers.CharField()
    created_at = UtcMoment()
    updated_at = UtcMoment()

    def to_representation(self, series: Series) -> dict[str, Any]:
        unset = {"currency": series.currency or None, "tariffs": series.tariffs or None}
        return super().to_representation(series) | unset


class DraftedSerializer(serializers.Serializer):
    draft_id = serializers.IntegerField(source="pk")


class SeriesDraftSerializer(DraftedSerializer):
    id = serializers.IntegerField()
    series_id = serializers.CharField()
    version = serializers.IntegerField(allow_null=True, help_text="The version it changes; null if new.")
    before = serializers.DictField()
    after = serializers.DictField()
    status = serializers.ChoiceField(DraftStatus.values)
    created_by = serializers.CharField()
    created_at = UtcMoment()
    decided_by = serializers.CharField(allow_null=True)
    decided_at = UtcMoment(allow_null=True)
    reason = serializers.CharField(allow_blank=True)


class DraftDecisionSerializer(serializers.Serializer):
    reason = OptionalText(max_length=500)


class SeriesListView(DriverPromosView):
    allow = {"GET": Level.ADMIN, "POST": Level.ADMIN}

    @extend_schema(
        operation_id="driver_promocodes_series_list",
        parameters=parameters_of(SeriesFilter),
        responses=page_of(SeriesSerializer),
    )
    def get(self, request: Request) -> Response:
        """Approved series, newest first."""
        series = Series.objects.select_related("created_by")
        return page(request, filtered(request, series, SeriesFilter), SeriesSerializer)

    @extend_schema(request=NewSeriesSerializer, responses={202: DraftedSerializer})
    def post(self, request: Request) -> Response:
        """Draft a series. It exists once someone else approves the draft."""
        terms = self.read_body(NewSeriesSerializer)
        series_id = terms.pop("series_id")
        draft = series_draft_new(series_id=series_id, terms=terms, actor=self.actor, now=timezone.now())
        return Response(DraftedSerializer(draft).data, 202)


class SeriesView(DriverPromosView):
    allow = {"GET": Level.ADMIN, "PATCH": Level.ADMIN}

    @extend_schema(responses=SeriesSerializer)
    def get(self, request: Request, series_id: str) -> Response:
        """One series."""
        return Response(SeriesSerializer(get_object_or_404(Series, series_id=series_id)).data)

    @extend_schema(request=SeriesChangeSerializer, responses={200: SeriesSerializer, 202: DraftedSerializer})
    def patch(self, request: Request, series_id: str) -> Response:
        """Draft a change. One that only sets `is_active` to false applies at once, and answers 200."""
        series = get_object_or_404(Series, series_id=series_id)
        terms = self.read_body(SeriesChangeSerializer, partial=True)
        if "version" not in terms:
            raise InvalidInput(_("Give the version that this change starts from."), field="version")
        if terms.pop("series_id", series_id) != series_id:
            raise InvalidInput(_("A series keeps its identifier."), field="series_id")
        version, reason = terms.pop("version"), terms.pop("reason", "")
        result = series_change(
            series=series, version=version, terms=terms, reason=reason, actor=self.actor, now=timezone.now()
        )
        if isinstance(result, Draft):
            return Response(DraftedSerializer(result).data, 202)
        return Response(SeriesSerializer(result).data)


class DraftListView(DriverPromosView):
    allow = {"GET": Level.ADMIN}

    @extend_schema(parameters=parameters_of(DraftFilter), responses=page_of(SeriesDraftSerializer))
    def get(self, request: Request) -> Response:
        """Drafts, newest first, each with the terms that it changes."""
        drafts = Draft.objects.select_related("created_by", "decided_by")
        return page(request, filtered(request, drafts, DraftFilter), SeriesDraftSerializer)


class ApproveView(DriverPromosView):
    allow = {"POST": Level.ADMIN}

    @extend_schema(request=DraftDecisionSerializer, responses=SeriesDraftSerializer)
    def post(self, request: Request, id: int) -> Response:
        """Apply a draft. 403 for its author; 409 if it is out of date or already decided."""
        draft, body = get_object_or_404(Draft, pk=id), self.read_body(DraftDecisionSerializer)
        draft = draft_approve(draft=draft, **body, actor=self.actor, now=timezone.now())
        return Response(SeriesDraftSerializer(draft).data)


class RejectView(DriverPromosView):
    allow = {"POST": Level.ADMIN}

    @extend_schema(request=DraftDecisionSerializer, responses=SeriesDraftSerializer)
    def post(self, request: Request, id: int) -> Response:
        """Turn a draft down. 403 for its author; 409 if it is out of date or already decided."""
        draft, body = get_object_or_404(Draft, pk=id), self.read_body(DraftDecisionSerializer)
        draft = draft_reject(draft=draft, **body, actor=self.actor, now=timezone.now())
        return Response(SeriesDraftSerializer(draft).data)
