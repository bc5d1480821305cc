"""Ads and boosts."""

from datetime import datetime

from django.utils import timezone
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from apps.access.api.fields import Items, Text
from apps.access.api.paging import PageQuery, page, page_of
from apps.access.principals import Level
from apps.credits.api.base import CreditsView, path_id
from apps.credits.errors import AdNotFound
from apps.credits.models import BOOSTS, Account, Ad, AdStatus
from apps.credits.selectors.ads import featured_ads, next_bumps
from apps.credits.services.ads import ad_boost, ad_publish, ad_save

MOST_BOOSTS = 20


class AdChangeSerializer(serializers.Serializer):
    advertiser = Text()
    status = serializers.ChoiceField(AdStatus.values)
    make = Text(max_length=100, required=False, allow_blank=True, allow_null=True)
    model = Text(max_length=100, required=False, allow_blank=True, allow_null=True)


class FeaturedAdSerializer(serializers.Serializer):
    ad_id = serializers.CharField(source="public_id")
    make = serializers.CharField()
    model = serializers.CharField()
    published_at = serializers.DateTimeField(allow_null=True)
    featured_until = serializers.DateTimeField(allow_null=True)
    extra_photos = serializers.IntegerField()
    video = serializers.BooleanField(source="has_video")


class AdSerializer(FeaturedAdSerializer):
    advertiser = serializers.CharField(source="account.advertiser")
    status = serializers.ChoiceField(AdStatus.values)
    next_bumps = serializers.SerializerMethodField()

    @extend_schema_field(serializers.ListField(child=serializers.DateTimeField()))
    def get_next_bumps(self, ad: Ad) -> list[datetime]:
        return [timezone.localtime(moment) for moment in next_bumps(ad)]


class PublishSerializer(serializers.Serializer):
    ad_id = Text()
    boosts = Items(child=serializers.ChoiceField(BOOSTS), max_length=MOST_BOOSTS, default=list)


class BoostSerializer(serializers.Serializer):
    ad_id = Text()
    boost_type = serializers.ChoiceField(BOOSTS)


class ChargedAdSerializer(serializers.Serializer):
    ad = AdSerializer()
    quantity = serializers.IntegerField(help_text="The balance that is left.")


class FeaturedQuery(PageQuery):
    make = Text(max_length=100, default="")
    model = Text(max_length=100, default="")


class AdView(CreditsView):
    allow = {"GET": Level.SERVICE, "PUT": Level.SERVICE}

    @extend_schema(responses=AdSerializer)
    def get(self, request: Request, ad_id: str) -> Response:
        """An ad, with the visibility that was bought for it."""
        ad = Ad.objects.select_related("account").filter(public_id=path_id(ad_id, field="ad_id")).first()
        if ad is None:
            raise AdNotFound
        return Response(AdSerializer(ad).data)

    @extend_schema(request=AdChangeSerializer, responses=AdSerializer)
    def put(self, request: Request, ad_id: str) -> Response:
        """Create or update an ad. A make or model that is left out keeps its value."""
        body = self.read_body(AdChangeSerializer)
        ad = ad_save(
            ad_id=path_id(ad_id, field="ad_id"),
            advertiser=body["advertiser"],
            status=body["status"],
            vehicle={name: body[name] or "" for name in ("make", "model") if name in body},
            actor=self.actor,
            now=timezone.now(),
        )
        return Response(AdSerializer(ad).data)


class PublishView(CreditsView):
    allow = {"POST": Level.USER}

    @extend_schema(request=PublishSerializer, responses=ChargedAdSerializer)
    def post(self, request: Request) -> Response:
        """Publish a professional's ad with credits. Its boosts are charged with it, all or nothing."""
        body = self.read_body(PublishSerializer)
        return _charged(*ad_publish(advertiser=self.advertiser, **body, actor=self.actor, now=timezone.now()))


class BoostView(CreditsView):
    allow = {"POST": Level.USER}

    @extend_schema(request=BoostSerializer, responses=ChargedAdSerializer)
    def post(self, request: Request) -> Response:
        """Boost one of the caller's published ads."""
        body = self.read_body(BoostSerializer)
        return _charged(*ad_boost(advertiser=self.advertiser, **body, actor=self.actor, now=timezone.now()))


class FeaturedView(CreditsView):
    allow = {"GET": Level.ANYONE}

    @extend_schema(parameters=[FeaturedQuery], responses=page_of(FeaturedAdSerializer))
    def get(self, request: Request) -> Response:
        """The published ads that are featured now."""
        query = self.read_query(FeaturedQuery)
        ads = featured_ads(make=query["make"], model=query["model"], now=timezone.now())
        return page(request, ads, FeaturedAdSerializer)


def _charged(ad: Ad, account: Account) -> Response:
    return Response(ChargedAdSerializer({"ad": ad, "quantity": account.balance}).data)
