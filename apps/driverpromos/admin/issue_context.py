"""What an agent sees beside the form while filling it in."""

from collections.abc import Mapping
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext as _

from apps.backoffice.links import list_url, row_url, screen_url
from apps.backoffice.panels import Custom, Facts, Link, Notice, Panel, Table
from apps.backoffice.screens import StaffRequest
from apps.common.text import is_storable
from apps.driverpromos.admin.display import readable_code, status_badge, term_facts, ticket_links
from apps.driverpromos.models import Promocode, Series
from apps.driverpromos.selectors.promocodes import already_compensated, of_driver
from apps.driverpromos.selectors.series import why_closed
from apps.driverpromos.values import Driver, Grounds

RECENT_CODES = 8
READ_FIELDS = ("park_id", "driver_profile_id", "series_id", "chatterbox_ticket", "tracker_ticket")


def issue_aside(admin: Any, request: StaffRequest, row: None, form: Any) -> list[Panel]:
    context = {
        "panels": context_panels(request, request.POST or request.GET),
        "url": screen_url(Promocode, "issue_context"),
        "fields": " ".join(READ_FIELDS),
    }
    return [Custom("driverpromos/issue_aside.html", context)]


def context_panels(request: StaffRequest, values: Mapping[str, Any]) -> list[Panel]:
    """`values` are as typed so far, so any of them may be missing or wrong."""
    typed = {name: text.strip() if is_storable(text := values.get(name, "")) else "" for name in READ_FIELDS}
    panels: list[Panel] = []
    if series := Series.objects.filter(series_id=typed["series_id"]).first():
        panels += _series_panels(series)
    if typed["park_id"] and typed["driver_profile_id"]:
        driver = Driver(typed["park_id"], typed["driver_profile_id"])
        if already_compensated([driver], Grounds(typed["chatterbox_ticket"], typed["tracker_ticket"])):
            panels.insert(0, Notice(_("This ticket already compensated this driver."), "warning"))
        panels.append(_recent_codes(request, driver))
    return panels


def _recent_codes(request: StaffRequest, driver: Driver) -> Table:
    now = timezone.now()
    codes = list(of_driver(driver).order_by("-pk")[: RECENT_CODES + 1])
    rows = [
        [
            [Link(readable_code(request, code), row_url(code)), code.series_id],
            status_badge(code, now),
            ticket_links(code),
            code.created_at,
        ]
        for code in codes[:RECENT_CODES]
    ]
    return Table(
        _("This driver's recent codes"),
        [_("Code"), _("Status"), _("Ticket"), _("Issued")],
        rows,
        empty=_("This driver has had no promocode yet."),
        more=Link(_("See all"), list_url(Promocode, **driver.ids)) if len(codes) > RECENT_CODES else None,
    )


def _series_panels(series: Series) -> list[Panel]:
    left = (_("Left to issue"), _("No limit") if series.left is None else series.left)
    terms = term_facts(series, "type", "duration_hours", "tariffs", "country")
    closed = why_closed(series, now=timezone.now())
    return [*([Notice(closed.message, "bad")] if closed else []), Facts([left, *terms], series.series_id)]
