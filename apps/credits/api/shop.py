"""The basket, the checkout and its confirmation."""

import io
import re
from typing import Any

from django.core.validators import URLValidator
from django.http import QueryDict
from django.shortcuts import get_object_or_404
from django.utils import timezone
from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.parsers import FormParser, MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from apps.access.api.fields import Email, Text, Whole
from apps.access.api.paging import page_of
from apps.access.api.parsers import StrictJSONParser
from apps.access.api.views import Writes
from apps.access.principals import Level
from apps.common.errors import Forbidden, InvalidInput
from apps.credits.api.base import CreditsView
from apps.credits.models import Feature, Purchase, PurchaseState
from apps.credits.selectors.catalogue import MOST_OF_A_PACK, Basket, basket_of, packs_on_sale
from apps.credits.services.purchases import checkout_start

# Stripe's limit.
MOST_LINES = 100
_FORM_ITEM = re.compile(r"items\[([0-9]{1,3})\]\[(priceId|quantity)\]")


class PackSerializer(serializers.Serializer):
    priceId = serializers.CharField(source="price_id")
    name = serializers.CharField()
    credits = serializers.IntegerField()
    amount = serializers.CharField(source="price.plain")
    currency = serializers.CharField()


class FeatureCostSerializer(serializers.Serializer):
    feature = serializers.CharField(source="slug")
    name = serializers.CharField(source="get_slug_display")
    credits = serializers.IntegerField(source="cost")


class BasketItemSerializer(serializers.Serializer):
    priceId = Text()
    quantity = Whole(min_value=1, max_value=MOST_OF_A_PACK, default=1)


def _items(**options: Any) -> serializers.ListSerializer:
    return serializers.ListSerializer(
        child=BasketItemSerializer(), allow_empty=False, max_length=MOST_LINES, **options
    )


class BasketSerializer(serializers.Serializer):
    items = _items()


class BasketLineSerializer(serializers.Serializer):
    priceId = serializers.CharField(source="pack.price_id")
    name = serializers.CharField(source="pack.name")
    quantity = serializers.IntegerField(source="count")
    credits = serializers.IntegerField()
    amount = serializers.CharField(source="amount.plain")


class BasketQuoteSerializer(serializers.Serializer):
    items = BasketLineSerializer(source="lines", many=True)
    credits = serializers.IntegerField()
    amount = serializers.CharField(source="amount.plain")
    currency = serializers.CharField(source="amount.currency")


class NewCheckoutSerializer(serializers.Serializer):
    priceId = Text(required=False, help_text="One pack. Give this or `items`.")
    items = _items(required=False)
    successUrl = Text(max_length=2000, validators=[URLValidator(["http", "https"])])
    cancelUrl = Text(max_length=2000, validators=[URLValidator(["http", "https"])])
    customerEmail = Email(required=False, allow_blank=True, allow_null=True)
    advertiserId = Text(required=False, allow_null=True, help_text="If given, it must be the caller.")
    mode = serializers.ChoiceField(["payment"], required=False)

    def __init__(self, *args: Any, **options: Any) -> None:
        if isinstance(options.get("data"), QueryDict):
            options["data"] = _form_as_json(options["data"])
        super().__init__(*args, **options)


class StripeCheckoutSerializer(serializers.Serializer):
    id = serializers.CharField()
    url = serializers.URLField()


class CreditPurchaseSerializer(serializers.Serializer):
    id = serializers.CharField(source="session_id")
    state = serializers.ChoiceField(PurchaseState.values)
    credits = serializers.IntegerField(allow_null=True)
    taken_back = serializers.IntegerField()
    amount = serializers.CharField(source="amount.plain")
    currency = serializers.CharField()
    balance = serializers.IntegerField(source="account.balance")


class PacksView(CreditsView):
    allow = {"GET": Level.ANYONE}

    @extend_schema(responses=page_of(PackSerializer))
    def get(self, request: Request) -> Response:
        """The packs on sale, smallest first."""
        return Response({"items": PackSerializer(packs_on_sale(), many=True).data, "next": None})


class FeaturesView(CreditsView):
    allow = {"GET": Level.ANYONE}

    @extend_schema(responses=page_of(FeatureCostSerializer))
    def get(self, request: Request) -> Response:
        """What each feature costs."""
        features = FeatureCostSerializer(Feature.objects.order_by("pk"), many=True)
        return Response({"items": features.data, "next": None})


class QuoteView(CreditsView):
    allow = {"POST": Level.ANYONE}
    # It writes nothing, so it needs no transaction.
    writes = Writes.UNRECORDED

    @extend_schema(request=BasketSerializer, responses=BasketQuoteSerializer)
    def post(self, request: Request) -> Response:
        """Price a basket."""
        return Response(BasketQuoteSerializer(_basket(self.read_body(BasketSerializer))).data)


class CheckoutSessionView(CreditsView):
    allow = {"POST": Level.USER}
    writes = Writes.WITH_LEASE
    parser_classes = [StrictJSONParser, FormParser, MultiPartParser]

    @extend_schema(request=NewCheckoutSerializer, responses=StripeCheckoutSerializer)
    def post(self, request: Request) -> Response:
        """Open a Stripe checkout for the caller. Send them to `url`."""
        body = self.read_body(NewCheckoutSerializer)
        if body.get("advertiserId") not in (None, self.advertiser):
            raise Forbidden(_("Credits can only be bought for your own account."), field="advertiserId")
        if ("priceId" in body) == ("items" in body):
            raise InvalidInput(_("Give either priceId or items."), field="priceId")
        purchase, url = checkout_start(
            advertiser=self.advertiser,
            basket=_basket(body),
            success_url=body["successUrl"],
            cancel_url=body["cancelUrl"],
            email=body.get("customerEmail") or "",
            actor=self.actor,
            now=timezone.now(),
        )
        return Response({"id": purchase.session_id, "url": url})


class PurchaseView(CreditsView):
    allow = {"GET": Level.USER}

    @extend_schema(responses=CreditPurchaseSerializer)
    def get(self, request: Request, session_id: str) -> Response:
        """The state of one of the caller's checkouts. Poll it until it is `credited`."""
        own = Purchase.objects.filter(account__advertiser=self.advertiser).select_related("account")
        return Response(CreditPurchaseSerializer(get_object_or_404(own, session_id=session_id)).data)


def _basket(body: dict[str, Any]) -> Basket:
    if "items" in body:
        return basket_of([(item["priceId"], item["quantity"]) for item in body["items"]])
    return basket_of([(body["priceId"], 1)], field="priceId")


def _form_as_json(form: QueryDict) -> dict[str, Any]:
    """A form gives its items as JSON text, or as `items[0][priceId]` and `items[0][quantity]`."""
    data: dict[str, Any] = {name: value for name, value in form.items() if value != ""}
    if isinstance(data.get("items"), str):
        data["items"] = StrictJSONParser().parse(io.StringIO(data["items"]))
    items: dict[int, dict[str, Any]] = {}
    for name, value in data.items():
        if match := _FORM_ITEM.fullmatch(name):
            is_count = match[2] == "quantity" and re.fullmatch(r"[0-9]{1,9}", str(value))
            items.setdefault(int(match[1]), {})[match[2]] = int(value) if is_count else value
    return data | {"items": [items[index] for index in sorted(items)]} if items else data
