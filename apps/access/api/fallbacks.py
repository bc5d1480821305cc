import re
from functools import cache
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.views.defaults import page_not_found

from apps.access.api.views import ApiView
from apps.access.middleware import STAFF_PREFIXES
from apps.access.routing import all_routes
from apps.common.errors import NotFound


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    """A route with a malformed id, such as `/carts/abc`, answers in its own domain's envelope."""
    if request.path_info.startswith(STAFF_PREFIXES):
        return page_not_found(request, exception)
    for shape, view in _route_shapes():
        if shape.fullmatch(request.path_info):
            return view().refuse(NotFound())
    return ApiView().refuse(NotFound("There is no such route."))


@cache
def _route_shapes() -> list[tuple[re.Pattern[str], type[ApiView]]]:
    views: dict[str, Any] = {
        f"/{route}": getattr(entry.callback, "cls", object) for route, entry in all_routes()
    }
    return [
        (re.compile(".*".join(map(re.escape, re.split("<.+?>", route))) + "/?", re.DOTALL), view)
        for route, view in views.items()
        if "<" in route and issubclass(view, ApiView)
    ]
