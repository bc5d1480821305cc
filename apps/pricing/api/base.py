from contextlib import AbstractContextManager
from datetime import datetime
from typing import Any

from apps.access import throttles
from apps.access.api.views import ApiView
from apps.access.authentication import is_ours
from apps.access.principals import Level, Principal
from apps.common.errors import DomainError
from apps.pricing.api.shapes import PricingErrorSerializer
from apps.pricing.auth_service import auth_principal
from apps.pricing.dates import read_lookup_date
from apps.pricing.errors import CodeRefused

READERS = (Level.USER, Level.SERVICE)
# These tell a client what to do next. Any other refusal of a request is a plain 400.
_KEPT_STATUSES = (401, 405, 409, 422, 429)


def describe(error: DomainError) -> str:
    return f"{error.field}: {error}" if error.field else str(error)


class PricingView(ApiView):
    domain = "pricing"
    error_serializer = PricingErrorSerializer

    def identify(self, secret: str) -> Principal | None:
        if is_ours(secret):
            return super().identify(secret)
        return auth_principal(secret, header=self.request.META["HTTP_AUTHORIZATION"])

    def envelope(self, error: DomainError) -> tuple[int, Any]:
        status = 401 if error.status == 403 else error.status
        return status if status in _KEPT_STATUSES or status >= 500 else 400, {"error": describe(error)}

    def body(self) -> Any:
        return self.request.data if self.request._request.body else None

    def fecha(self) -> datetime | None:
        text = self.request.query_params.get("fecha")
        return read_lookup_date(text, field="fecha") if text else None

    def counting_wrong_codes(self) -> AbstractContextManager[None]:
        """A backend speaks for all its customers, so only the site's limit holds for it."""
        if self.principal.subject:
            return throttles.counting(CodeRefused, *throttles.wrong_code_limits(self.domain, self.principal))
        limit = throttles.Limit(f"pricing/code/backend/{self.principal.caller}", throttles.FAILURES_PER_SITE)
        return throttles.counting(CodeRefused, limit)
