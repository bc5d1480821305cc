"""A promocode's page: where it stands, its timeline and its orders."""

from datetime import datetime
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext as _

from apps.backoffice.links import list_url
from apps.backoffice.panels import Facts, Link, Notice, Panel, Table
from apps.backoffice.screens import StaffRequest
from apps.driverpromos.admin import display
from apps.driverpromos.models import Order, Promocode, Status
from apps.driverpromos.selectors.promocodes import why_not_activatable

RECENT_ORDERS = 20


def promocode_panels(request: StaffRequest, promocode: Promocode) -> list[Panel]:
    now = timezone.now()
    facts = [
        (_("Code"), display.readable_code(request, promocode)),
        (_("Status"), display.status_badge(promocode, now)),
        (_("Driver"), display.driver_link(promocode.driver)),
        (_("Series"), promocode.series),
        (_("Ticket"), display.ticket_links(promocode)),
        (_("Text for drivers"), promocode.title),
        *display.term_facts(promocode, "type", "duration_hours", "tariffs", "currency", "tags"),
        (_("Note"), promocode.description),
        *([(_("Reference"), promocode.reference)] if promocode.reference else []),
    ]
    panels: list[Panel] = [Facts(facts), _timeline(promocode, now)]
    if promocode.begin_at:
        panels.append(_orders(promocode))
    elif refusal := why_not_activatable(promocode, now=now):
        panels.insert(0, Notice([_("The driver cannot activate it now."), refusal.message], "warning"))
    return panels


def _timeline(promocode: Promocode, now: datetime) -> Table:
    status = Status.of(promocode, now)
    origin = _("Added by the driver") if promocode.common else _("Issued")
    steps: list[tuple[datetime | None, str, Any]] = [
        (promocode.created_at, origin, promocode.common or promocode.created_by),
        (promocode.begin_at, _("Activated by the driver"), None),
        (promocode.first_used_at, _("Billing reported its first order"), None),
    ]
    steps.append(
        {
            Status.AVAILABLE: (promocode.valid_until, _("Expires unless it is activated"), None),
            Status.EXPIRED: (promocode.valid_until, _("Expired"), None),
            Status.ACTIVE: (promocode.end_at, _("Will end"), None),
            Status.FINISHED: (promocode.end_at, _("Ended"), None),
            Status.REVOKED: (promocode.revoked_at, _("Revoked"), None),
        }[status]
    )
    rows = sorted(((at, what, source) for at, what, source in steps if at), key=lambda row: row[0])
    return Table(_("Timeline"), [_("When"), _("What"), _("Who")], rows)


def _orders(promocode: Promocode) -> Table:
    uses = list(promocode.uses.select_related("order").order_by("-pk")[: RECENT_ORDERS + 1])
    orders = [use.order for use in uses[:RECENT_ORDERS]]
    return Table(
        _("Orders"),
        [_("Order"), _("Ordered"), _("Tariff"), _("Commission waived")],
        [[order, order.ordered_at, order.tariff, order.commission_waived] for order in orders],
        empty=_("Billing has reported no order that it applies to."),
        more=Link(_("See all"), list_url(Order, promocode=promocode.pk))
        if len(uses) > RECENT_ORDERS
        else None,
    )
