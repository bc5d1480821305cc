from typing import Any
from urllib.parse import urlencode

from django.contrib import admin
from django.db.models import Model
from django.http import HttpRequest
from django.urls import reverse

from apps.common.periods import Period


def screen_url(model: type[Model] | Model, name: str, **query: Any) -> str:
    """The address of a model's screen or operation; pass a row for one that is about a row."""
    arguments = [model.pk] if isinstance(model, Model) else []
    url = reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_{name}", args=arguments)
    return f"{url}?{urlencode(query)}" if query else url


def list_url(model: type[Model], **filters: Any) -> str:
    return screen_url(model, "changelist", **filters)


def period_url(model: type[Model], field: str, period: Period, **filters: Any) -> str:
    """The rows whose `field`, which must be among the list's `url_filters`, is in the period."""
    return list_url(model, **{name: at.isoformat() for name, at in period.lookups(field).items()}, **filters)


def row_url(row: Model, **query: Any) -> str:
    return screen_url(row, "change", **query)


def may_open(request: HttpRequest, row: Model) -> bool:
    model = type(row)
    return admin.site.is_registered(model) and admin.site.get_model_admin(model).has_view_permission(
        request, row
    )
