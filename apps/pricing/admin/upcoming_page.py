from datetime import datetime
from urllib.parse import urlencode

from django.http import HttpRequest
from django.utils.translation import gettext as _

from apps.backoffice.links import row_url
from apps.backoffice.panels import Link, Table
from apps.common.errors import InvalidInput
from apps.common.periods import parse_moment
from apps.pricing.admin.display import discount_value
from apps.pricing.models import Discount, Price
from apps.pricing.selectors.upcoming import Kind, Position, changes_after

PAGE_ROWS = 50


def upcoming_table(request: HttpRequest, *, now: datetime) -> Table:
    changes = changes_after(_position_asked(request) or Position.end_of(now), limit=PAGE_ROWS + 1)
    rows = [
        [at, row.article, Kind(kind).label, Link(_value(row), row_url(row))]
        for (at, kind, _row_id), row in changes[:PAGE_ROWS]
    ]
    more = None
    if changes[PAGE_ROWS:]:
        last = changes[PAGE_ROWS - 1].position
        more = Link(_("Later"), "?" + urlencode({"after": f"{last.at.isoformat()}/{last.kind}/{last.id}"}))
    return Table(
        _("Soonest first"),
        [_("When"), _("Article"), _("What"), _("Price or discount")],
        rows,
        empty=_("Nothing is planned. Set a price or add a discount with a later start, and it shows here."),
        more=more,
    )


def _value(row: Price | Discount) -> str:
    return str(row.amount) if isinstance(row, Price) else discount_value(row)


def _position_asked(request: HttpRequest) -> Position | None:
    try:
        at, kind, row_id = request.GET.get("after", "").split("/")
        return Position(parse_moment(at), int(kind), int(row_id))
    except (ValueError, InvalidInput):
        return None
