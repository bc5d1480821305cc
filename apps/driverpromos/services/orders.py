"""Billing's orders. They come by the hundred each second, so the two inserts are plain SQL."""

import json
from datetime import datetime
from typing import Any

from django.db import transaction

from apps.audit.actors import Actor
from apps.common.statements import run_prepared
from apps.driverpromos import errors, vocabulary
from apps.driverpromos.models import Order, Promocode
from apps.driverpromos.promocode_types import TYPES
from apps.driverpromos.selectors.held import Held, public_fields, running
from apps.driverpromos.services.issuing import promocodes_emit
from apps.driverpromos.values import Driver

_INSERT_ORDER = (
    "INSERT INTO driverpromos_order "
    "(order_id, park_id, driver_profile_id, tariff, ordered_at, commission_waived, promocodes, created_at) "
    "VALUES (%s, %s, %s, %s, %s, %s, %s, %s) ON CONFLICT (order_id) DO NOTHING RETURNING 1"
)
_INSERT_USE = (
    "INSERT INTO driverpromos_use "
    "(promocode_id, order_id, created_at, actor_kind, actor_id, actor_staff_id, reason) "
    "VALUES (%s, %s, %s, %s, %s, %s, '')"
)


@transaction.atomic(savepoint=False)
def order_record(
    *, order_id: str, driver: Driver, tariff: str, ordered_at: datetime, actor: Actor, now: datetime
) -> dict[str, Any]:
    """Billing's answer, which is the same every time it asks. Raises OrderDiffers."""
    applying = running(driver, at=ordered_at, tariff=tariff)
    is_waived = any(TYPES[promocode.type].waives_commission for promocode in applying)
    shown = [public_fields(promocode, now) for promocode in applying]
    facts = [order_id, driver.park_id, driver.driver_profile_id, tariff, ordered_at]
    # A twin in flight makes this wait, and then insert nothing.
    if not run_prepared(_INSERT_ORDER, [*facts, is_waived, json.dumps(shown), now]):
        return _first_answer(order_id, driver=driver, tariff=tariff, ordered_at=ordered_at)
    for promocode in applying:
        run_prepared(_INSERT_USE, [promocode.id, order_id, now, actor.kind, actor.id, actor.staff_id])
        if promocode.first_used_at is None:
            _note_first_use(promocode, order_id=order_id, now=now)
    return {"order_id": order_id, "commission_waived": is_waived, "promocodes": shown}


def _note_first_use(promocode: Held, *, order_id: str, now: datetime) -> None:
    if Promocode.objects.filter(pk=promocode.id, first_used_at=None).update(first_used_at=now):
        promocodes_emit(vocabulary.PROMOCODE_USED, [promocode], order_id=order_id)


def _first_answer(order_id: str, **facts: Any) -> dict[str, Any]:
    order = Order.objects.get(order_id=order_id)
    if any(getattr(order, name) != value for name, value in facts.items()):
        raise errors.OrderDiffers
    promocodes = json.loads(order.promocodes)
    return {"order_id": order_id, "commission_waived": order.commission_waived, "promocodes": promocodes}
