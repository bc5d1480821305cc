"""Providers' callbacks. They are answered at once, and a job asks the provider what really happened."""

import hmac

from django.conf import settings
from django.utils import timezone
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response

from apps.access.api.views import Writes
from apps.access.principals import Level
from apps.common.errors import NotConfigured, Unauthenticated
from apps.subscriptions.api.base import SubscriptionsView, success, success_of
from apps.subscriptions.models import Method
from apps.subscriptions.providers import orange_money, wave
from apps.subscriptions.providers.base import mapping, text_of
from apps.subscriptions.services.payments import payment_callback_note

_documented = extend_schema(request=OpenApiTypes.OBJECT, responses=success_of("ProviderCallback"))


class CallbackView(SubscriptionsView):
    allow = {"POST": Level.ANYONE}
    writes = Writes.UNRECORDED


class WaveCallbackView(CallbackView):
    @_documented
    def post(self, request: Request) -> Response:
        """Wave's events, signed in `Wave-Signature`."""
        if not settings.WAVE_WEBHOOK_SECRET:
            raise NotConfigured("WAVE_WEBHOOK_SECRET")
        if not wave.is_signed(request.headers.get("Wave-Signature", ""), request.body, now=timezone.now()):
            raise Unauthenticated("The signature is wrong or too old.")
        session = mapping(mapping(request.data).get("data"))
        payment_callback_note(
            method=Method.WAVE,
            payment_id=text_of(session.get("client_reference")),
            is_vouched_paid=session.get("payment_status") == "succeeded",
        )
        return success()


class OrangeMoneyCallbackView(CallbackView):
    @_documented
    def post(self, request: Request) -> Response:
        """Orange Money's notice of a payment, with `Authorization: Basic <key>` if a key is registered."""
        if not orange_money.can_collect():
            raise NotConfigured("ORANGE_MONEY_MERCHANT_CODE")
        key = settings.ORANGE_MONEY_CALLBACK_KEY
        if key and not hmac.compare_digest(
            request.headers.get("Authorization", "").encode(), f"Basic {key}".encode()
        ):
            raise Unauthenticated("The callback key is wrong.")
        notice = mapping(request.data)
        payment_callback_note(
            method=Method.ORANGE_MONEY,
            payment_id=text_of(notice.get("reference")),
            is_vouched_paid=bool(key) and notice.get("status") == "SUCCESS",
        )
        return success()
