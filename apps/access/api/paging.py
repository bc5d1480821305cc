"""Lists as `{items, next}`, paged by key so that a late page costs no more than the first."""

from collections.abc import Callable
from typing import Any

from django.db.models import QuerySet
from django_filters import FilterSet
from django_filters.utils import translate_validation
from drf_spectacular.utils import inline_serializer
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param


class PageQuery(serializers.Serializer):
    limit = serializers.IntegerField(min_value=1, max_value=1000, default=100)
    cursor = serializers.IntegerField(min_value=0, max_value=2**63 - 1, required=False)


def page(request: Request, rows: QuerySet[Any], show: Callable[..., Any]) -> Response:
    """The newest rows first, through the serializer `show`. `next` is the next page's URL, or null."""
    query = PageQuery(data=request.query_params)
    query.is_valid(raise_exception=True)
    limit, cursor = query.validated_data["limit"], query.validated_data.get("cursor")
    found = list((rows if cursor is None else rows.filter(pk__lt=cursor)).order_by("-pk")[: limit + 1])
    following = None
    if len(found) > limit:
        following = replace_query_param(request.build_absolute_uri(), "cursor", found[limit - 1].pk)
    return Response({"items": show(found[:limit], many=True).data, "next": following})


def filtered(request: Request, rows: QuerySet[Any], filter_set: type[FilterSet]) -> QuerySet[Any]:
    filters = filter_set(request.query_params, rows)
    if not filters.is_valid():
        raise translate_validation(filters.errors)
    return filters.qs


def page_of(item: type[serializers.Serializer]) -> serializers.Serializer:
    """Describes `page` in the OpenAPI schema."""
    name = item.__name__.removesuffix("Serializer") + "Page"
    return inline_serializer(name, {"items": item(many=True), "next": serializers.URLField(allow_null=True)})
