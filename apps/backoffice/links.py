from typing import Any
from urllib.parse import urlencode

from django.contrib import admin
from django.db.models import Model
from django.http import HttpRequest
from django.urls import reverse


def screen_url(model: type[Model] | Model, name: str, **query: Any) -> str:
    """The address of a model's screen or operation; pass a row for one that is about a row."""
    arguments = [model.pk] if isinstance(model, Model) else []
    url = reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_{name}", args=arguments)
    return f"{url}?{urlencode(query)}" if query else url


def list_url(model: type[Model], **filters: Any) -> str:
    return screen_url(model, "changelist", **filters)


def row_url(row: Model, **query: Any) -> str:
    return screen_url(row, "change", **query)


def may_open(request: HttpRequest, row: Model) -> bool:
    model = type(row)
    return admin.site.is_registered(model) and admin.site.get_model_admin(model).has_view_permission(
        request, row
    )
