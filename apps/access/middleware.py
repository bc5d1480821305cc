from collections.abc import Callable
from typing import Any

from django.core.handlers.base import BaseHandler
from django.core.handlers.exception import convert_exception_to_response
from django.http import HttpRequest, HttpResponse, HttpResponseBadRequest
from django.utils import translation

from apps.common.text import is_storable

STAFF_PREFIXES = ("/admin", "/static/")


class ApiShortcutMiddleware:
    """Sends API requests straight to their view: they have no session, cookie or language to look up."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.serve_staff = get_response
        bare: Any = BaseHandler()
        bare._view_middleware = bare._template_response_middleware = bare._exception_middleware = []
        self.serve_api = convert_exception_to_response(bare._get_response)

    def __call__(self, request: HttpRequest) -> Any:
        if not request.path_info.startswith(STAFF_PREFIXES):
            request.get_host()
            # Routes are declared without a final slash and answer with one too, never by redirect.
            request.path_info = request.path_info.removesuffix("/") or "/"
            return self.serve_api(request)
        if not is_storable(request.path_info) or "%00" in request.META.get("QUERY_STRING", ""):
            return HttpResponseBadRequest("The address holds a NUL character.", content_type="text/plain")
        try:
            return self.serve_staff(request)
        finally:
            # Or this thread's next API answer would come out in that staff member's language.
            translation.deactivate()
