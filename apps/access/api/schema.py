"""Adds to each route's OpenAPI entry what ApiView does for it."""

from typing import Any

from drf_spectacular.openapi import AutoSchema
from drf_spectacular.utils import OpenApiParameter
from rest_framework.serializers import ListSerializer

from apps.access.principals import Level


class ApiSchema(AutoSchema):
    view: Any

    def get_tags(self) -> list[str]:
        return [self.view.domain or "access"]

    def get_auth(self) -> list[dict[str, Any]]:
        return [{}] if Level.ANYONE in self.view.levels(self.method) else [{"bearer": []}]

    def get_description(self) -> str:  # type: ignore[override]
        # Not the inherited docstring, which is written for maintainers.
        text = getattr(self.view, self.method.lower()).__doc__ or ""
        levels = ", ".join(f"`{level}`" for level in self.view.levels(self.method))
        return f"{' '.join(text.split())}\n\nWho may call: {levels}.".strip()

    def get_override_parameters(self) -> list[Any]:
        if self.method == "GET" or self.view.writes.name == "UNRECORDED":
            return []
        description = "A repeat with the same key gets the first answer. Keys are kept for 7 days."
        return [OpenApiParameter("Idempotency-Key", str, OpenApiParameter.HEADER, description=description)]

    def _get_response_for_code(self, serializer: Any, status_code: Any, *args: Any, **kwargs: Any) -> Any:
        # The library drops `many=True` from any answer but a success.
        as_status = "200" if isinstance(serializer, ListSerializer) else status_code
        return super()._get_response_for_code(serializer, as_status, *args, **kwargs)

    def _get_response_bodies(self, direction: Any = "response") -> dict[str, Any]:
        responses = super()._get_response_bodies(direction)
        refusal = self._get_response_for_code(self.view.error_serializer, "400", direction=direction)
        return {"default": {**refusal, "description": "A refusal."}, **responses}


def without_aliases(endpoints: list[Any]) -> list[Any]:
    return [endpoint for endpoint in endpoints if not endpoint[-1].initkwargs.get("is_alias")]
