"""A driver's promocodes, as drivers and billing read them.

These reads are the bulk of all traffic, and building a query through the ORM costs several times
more than running it, so they are plain SQL.
"""

import json
from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

from django.db import connection

from apps.common.statements import run_prepared
from apps.driverpromos.models import Promocode, Status
from apps.driverpromos.values import Driver


class Held(NamedTuple):
    """The columns of a promocode that are not for staff alone."""

    id: int
    promocode_id: str
    series_id: str
    type: str
    park_id: str
    driver_profile_id: str
    title: str
    duration_hours: int
    currency: str
    tariffs: list[str]
    tags: list[str]
    valid_until: datetime
    begin_at: datetime | None
    end_at: datetime | None
    revoked_at: datetime | None
    first_used_at: datetime | None
    created_at: datetime
    updated_at: datetime


_FIRST_LIST, _FIRST_MOMENT = Held._fields.index("tariffs"), Held._fields.index("valid_until")
_OF_DRIVER = (
    f"SELECT {', '.join(Held._fields)} FROM driverpromos_promocode "
    "WHERE driver_profile_id = %s AND park_id = %s"
)
_ORDERS = {
    vendor: f"SELECT promocode_id, order_id FROM driverpromos_use WHERE promocode_id {among} ORDER BY promocode_id, id"
    for vendor, among in {
        "postgresql": "= ANY (ARRAY(SELECT json_array_elements_text(%s::json)::bigint))",
        "sqlite": "IN (SELECT value FROM json_each(%s))",
    }.items()
}
_ANOTHER_RUNNING = (
    "SELECT 1 FROM driverpromos_promocode WHERE driver_profile_id = %s AND park_id = %s AND type = %s "
    "AND id <> %s AND revoked_at IS NULL AND end_at > %s"
)


def newest(driver: Driver, *, limit: int) -> list[Held]:
    return _read(driver, "ORDER BY id DESC LIMIT %s", limit)


def running(driver: Driver, *, at: datetime, tariff: str | None = None) -> list[Held]:
    """Revoked codes count too, because revoking moves their end."""
    found = _read(driver, "AND begin_at <= %s AND end_at > %s ORDER BY id", at, at)
    return [code for code in found if tariff is None or not code.tariffs or tariff in code.tariffs]


def is_another_running(promocode: Promocode, *, now: datetime) -> bool:
    same_type = [promocode.driver_profile_id, promocode.park_id, promocode.type]
    return bool(run_prepared(_ANOTHER_RUNNING, [*same_type, promocode.pk, now]))


def order_ids(promocodes: Sequence[Held | Promocode]) -> dict[int, list[str]]:
    """Each promocode's orders, oldest first."""
    orders: dict[int, list[str]] = defaultdict(list)
    if used := [promocode.id for promocode in promocodes if promocode.first_used_at]:
        for promocode_id, order_id in run_prepared(_ORDERS[connection.vendor], [json.dumps(used)]):
            orders[promocode_id].append(order_id)
    return orders


def public_fields(promocode: Held | Promocode, now: datetime) -> dict[str, Any]:
    return {
        "id": promocode.id,
        "promocode_id": promocode.promocode_id,
        "series_id": promocode.series_id,
        "type": promocode.type,
        "park_id": promocode.park_id,
        "driver_profile_id": promocode.driver_profile_id,
        "title": promocode.title,
        "duration_hours": promocode.duration_hours,
        "currency": promocode.currency or None,
        "tariffs": promocode.tariffs or None,
        "tags": promocode.tags,
        "status": Status.of(promocode, now).value,
        "is_activated": promocode.begin_at is not None,
        "valid_until": in_utc(promocode.valid_until),
        "begin_at": in_utc(promocode.begin_at),
        "end_at": in_utc(promocode.end_at),
        "created_at": in_utc(promocode.created_at),
        "updated_at": in_utc(promocode.updated_at),
    }


def in_utc(moment: datetime | None) -> str | None:
    return moment.astimezone(UTC).isoformat().replace("+00:00", "Z") if moment else None


def _list(text: str) -> list[str]:
    return [] if text == "[]" else json.loads(text)


def _read(driver: Driver, rest: str, *parameters: Any) -> list[Held]:
    rows = run_prepared(f"{_OF_DRIVER} {rest}", [driver.driver_profile_id, driver.park_id, *parameters])
    # Both databases hand JSON over as text.
    return [
        Held._make((*row[:_FIRST_LIST], *map(_list, row[_FIRST_LIST:_FIRST_MOMENT]), *row[_FIRST_MOMENT:]))
        for row in rows
    ]
