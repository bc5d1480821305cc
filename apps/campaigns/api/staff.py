"""Routes for staff tooling: campaigns, their codes and the cash book."""

from typing import Any

import django_filters
from django.db.models import F, Q, QuerySet
from django.http import StreamingHttpResponse
from django.shortcuts import get_object_or_404
from django.utils.http import content_disposition_header
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from apps.access.api.fields import Day, Moment, Text, Whole
from apps.access.api.paging import PageQuery, filtered, page, page_of
from apps.access.principals import Level
from apps.campaigns.api.base import CampaignsView
from apps.campaigns.code_format import LONGEST_RANDOM_PART, MAX_CODES
from apps.campaigns.models import Campaign, MembershipType, Status
from apps.campaigns.selectors.printer_file import printer_file_name
from apps.campaigns.selectors.reports import cash_book
from apps.campaigns.services.campaigns import campaign_create, campaign_download
from apps.common.errors import InvalidInput


class NewCampaignSerializer(serializers.Serializer):
    name = Text(max_length=60)
    client_code = Text(max_length=20)
    count = Whole(max_value=MAX_CODES)
    valid_until = Day(required=False, allow_null=True)
    membership_type = Text(required=False, allow_null=True, help_text="A slug; `standard` by default.")
    limit_per_student = Whole(min_value=1, required=False, allow_null=True)
    code_length = Whole(max_value=LONGEST_RANDOM_PART, required=False, allow_null=True)


class CampaignSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    name = serializers.CharField()
    status = serializers.ChoiceField(Status.values)
    total = serializers.IntegerField()
    used = serializers.IntegerField()


class CampaignFilter(django_filters.FilterSet):
    name = django_filters.CharFilter(lookup_expr="iexact")
    client_code = django_filters.CharFilter(lookup_expr="iexact")
    membership_type = django_filters.CharFilter("membership_type__slug")
    status = django_filters.ChoiceFilter(choices=Status.choices, method="with_status")

    def with_status(self, campaigns: QuerySet[Campaign], name: str, status: str) -> QuerySet[Campaign]:
        generating = Q(generated__lt=F("total"))
        if status == Status.GENERATING:
            return campaigns.filter(generating)
        return campaigns.filter(~generating, is_paused=status == Status.PAUSED)


class CashBookQuery(PageQuery):
    campaign = serializers.IntegerField(required=False, help_text="A campaign's id.")

    def get_fields(self) -> dict[str, Any]:
        return super().get_fields() | {
            "from": Moment(required=False),
            "to": Moment(is_end=True, required=False),
        }


class CashBookLineSerializer(serializers.Serializer):
    date = serializers.DateTimeField(source="created_at")
    student = serializers.CharField(source="student.email")
    campaign = serializers.CharField(source="campaign.name", allow_null=True)
    collected = serializers.CharField(source="collected.plain")
    waived = serializers.CharField(source="waived.plain")
    currency = serializers.CharField()


class CampaignListView(CampaignsView):
    allow = {"GET": Level.ADMIN, "POST": Level.ADMIN}

    @extend_schema(
        operation_id="campaigns_list",
        parameters=[PageQuery, *map(OpenApiParameter, CampaignFilter.base_filters)],
        responses=page_of(CampaignSerializer),
    )
    def get(self, request: Request) -> Response:
        """Campaigns, newest first."""
        return page(request, filtered(request, Campaign.objects.all(), CampaignFilter), CampaignSerializer)

    @extend_schema(request=NewCampaignSerializer, responses={201: CampaignSerializer})
    def post(self, request: Request) -> Response:
        """Create a campaign. Its status goes from `generating` to `ready`."""
        body = self.read_body(NewCampaignSerializer)
        slug = body.pop("membership_type", None) or MembershipType.DEFAULT_SLUG
        membership_type = MembershipType.objects.filter(slug=slug).first()
        if membership_type is None:
            raise InvalidInput("No membership type has this slug.", field="membership_type")
        campaign = campaign_create(**body, membership_type=membership_type, actor=self.actor)
        return Response(CampaignSerializer(campaign).data, 201)


class CampaignView(CampaignsView):
    allow = {"GET": Level.ADMIN}

    @extend_schema(responses=CampaignSerializer)
    def get(self, request: Request, campaign_id: int) -> Response:
        """One campaign."""
        return Response(CampaignSerializer(get_object_or_404(Campaign, pk=campaign_id)).data)


class CodesFileView(CampaignsView):
    allow = {"GET": Level.ADMIN}

    @extend_schema(responses={(200, "text/csv"): str})
    def get(self, request: Request, campaign_id: int) -> StreamingHttpResponse:
        """Every code but the void ones, with who used it and when. 409 while they are being generated."""
        campaign = get_object_or_404(Campaign, pk=campaign_id)
        headers = {
            "Content-Disposition": content_disposition_header(True, printer_file_name(campaign)),
            "Cache-Control": "no-store",
        }
        chunks = campaign_download(campaign=campaign, actor=self.actor)
        return StreamingHttpResponse(chunks, content_type="text/csv; charset=utf-8", headers=headers)


class CashBookView(CampaignsView):
    allow = {"GET": Level.ADMIN}

    @extend_schema(parameters=[CashBookQuery], responses=page_of(CashBookLineSerializer))
    def get(self, request: Request) -> Response:
        """Cash book lines, newest first. A bare date in `to` includes that day."""
        query = self.read_query(CashBookQuery)
        lookups = {"from": "created_at__gte", "to": "created_at__lt", "campaign": "campaign__pk"}
        lines = cash_book().filter(
            **{lookup: query[name] for name, lookup in lookups.items() if name in query}
        )
        return page(request, lines, CashBookLineSerializer)
