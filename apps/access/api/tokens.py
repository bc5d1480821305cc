from datetime import timedelta

from django.conf import settings
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from apps.access.api.fields import Text, Whole
from apps.access.api.views import ApiView, Writes
from apps.access.principals import Level
from apps.access.tokens import LONGEST_DELEGATION, token_delegate
from apps.common.errors import Forbidden


class DelegationSerializer(serializers.Serializer):
    scope = Text()
    subject = Text()
    expires_in = Whole(min_value=1, max_value=int(LONGEST_DELEGATION.total_seconds()), default=3600)


class UserTokenSerializer(serializers.Serializer):
    token = serializers.CharField()


class TokenView(ApiView):
    allow = {"POST": Level.SERVICE}
    writes = Writes.UNRECORDED

    def authorize(self, levels: tuple[Level, ...]) -> None:
        if not any(self.principal.has(domain, Level.SERVICE) for domain in settings.DOMAINS):
            raise Forbidden

    @extend_schema(request=DelegationSerializer, responses={201: UserTokenSerializer})
    def post(self, request: Request) -> Response:
        """Issue a short-lived user token for one subject of the caller's own domain."""
        body = self.read_body(DelegationSerializer)
        _token, secret = token_delegate(
            principal=self.principal,
            scope=body["scope"],
            subject=body["subject"],
            lifetime=timedelta(seconds=body["expires_in"]),
            now=timezone.now(),
        )
        return Response({"token": secret}, 201, headers={"Cache-Control": "no-store"})
