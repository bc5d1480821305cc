"""The services around driver promocodes: shifts, dispatch tags and the drivers' feed."""

from datetime import UTC, datetime
from typing import Any

from werkzeug.exceptions import BadRequest, UnprocessableEntity
from werkzeug.wrappers import Request

from apps.sandbox.simulator import Simulator, route

DriverIds = tuple[str, str]


class DriverShifts(Simulator):
    name = "driver-shifts"

    def __init__(self) -> None:
        super().__init__()
        self.on_shift: set[DriverIds] = set()

    @classmethod
    def for_demo(cls) -> "DriverShifts":
        shifts = cls()
        shifts.on_shift.add(("north", "on-shift"))
        return shifts

    @route("GET", "/active")
    def active(self, request: Request) -> dict[str, bool]:
        return {"active": (request.args["park_id"], request.args["driver_profile_id"]) in self.on_shift}


class DriverTags(Simulator):
    """Each call replaces all of a driver's tags."""

    name = "driver-tags"

    def __init__(self) -> None:
        super().__init__()
        self.calls: dict[str, dict[str, Any]] = {}
        self._current: dict[DriverIds, tuple[list[str], datetime]] = {}

    def tags_of(self, park_id: str, driver_profile_id: str) -> list[str]:
        now = datetime.now(UTC)
        tags, until = self._current.get((park_id, driver_profile_id), ([], now))
        return tags if now < until else []

    @route("POST", "/tags")
    def replace(self, request: Request) -> dict[str, Any]:
        body = _body(request, "tags", "until")
        if _is_new(request, body, self.calls):
            driver = (body["park_id"], body["driver_profile_id"])
            self._current[driver] = (body["tags"], datetime.fromisoformat(body["until"]))
        return {}


class DriverFeed(Simulator):
    name = "driver-feed"

    def __init__(self) -> None:
        super().__init__()
        self.messages: dict[str, dict[str, Any]] = {}

    @route("POST", "/messages")
    def post(self, request: Request) -> tuple[dict[str, Any], int]:
        return {}, 201 if _is_new(request, _body(request, "promocode_id", "text"), self.messages) else 200


def _body(request: Request, *fields: str) -> dict[str, Any]:
    body = request.get_json()
    if not isinstance(body, dict) or set(body) != {"park_id", "driver_profile_id", *fields}:
        raise BadRequest
    return body


def _is_new(request: Request, body: dict[str, Any], seen: dict[str, dict[str, Any]]) -> bool:
    """Keep the body under its Idempotency-Key, which no other body may use."""
    key = request.headers["Idempotency-Key"]
    is_new = key not in seen
    if seen.setdefault(key, body) != body:
        raise UnprocessableEntity
    return is_new
