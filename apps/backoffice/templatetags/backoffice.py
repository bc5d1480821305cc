from typing import Any

from django import template
from django.conf import settings

from apps.backoffice.values import as_html

register = template.Library()


@register.simple_tag(takes_context=True)
def show(context: template.RequestContext, value: Any) -> str:
    return as_html(context["request"], value)


@register.simple_tag
def is_demo() -> bool:
    return settings.DEMO
