from django.http import HttpRequest, HttpResponse
from django.views.defaults import page_not_found

from apps.access.api.views import json_response
from apps.access.middleware import STAFF_PREFIXES


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    if request.path_info.startswith(STAFF_PREFIXES):
        return page_not_found(request, exception)
    return json_response({"code": "not_found", "message": "There is no such route.", "details": {}}, 404)
