from collections import defaultdict
from typing import Any

from django.utils.formats import date_format, number_format
from django.utils.translation import gettext_lazy as _

from apps.backoffice.links import list_url
from apps.backoffice.panels import Chart, Figure, Figures, Link, Panel, Table, badge
from apps.common.periods import Period
from apps.driverpromos.admin.display import driver_link, type_label
from apps.driverpromos.links import step_url
from apps.driverpromos.models import Promocode
from apps.driverpromos.selectors import reports
from apps.driverpromos.selectors.reports import STEPS, Ranked

STEP_LABELS = dict(zip(STEPS, [_("Issued"), _("Activated"), _("Used")], strict=True))
# Someone stands out with this many times the others' average.
OUTLIER_RATIO = 3


def report_panels(period: Period) -> list[Panel]:
    by_day = {step: reports.by_day(step, period) for step in STEPS}
    figures = [Figure(STEP_LABELS[s], sum(by_day[s].values()), step_url(s, period)) for s in STEPS]
    days = [date_format(day, "j M") for day in period.days()]
    chart = Chart(_("Each day"), days, {STEP_LABELS[step]: list(by_day[step].values()) for step in STEPS})
    return [Figures(figures), chart, *_totals(period), _drivers(period), _agents(period)]


def _totals(period: Period) -> list[Table]:
    by_series = reports.by_series(period)
    by_type = defaultdict(list)
    for (kind, _series_id), counts in by_series.items():
        by_type[kind].append(counts)
    type_rows = [[type_label(kind), *map(sum, zip(*rows, strict=True))] for kind, rows in by_type.items()]
    series_rows = [
        [Link(series_id, list_url(Promocode, series_id=series_id)), type_label(kind), *counts]
        for (kind, series_id), counts in by_series.items()
    ]
    empty = _("Nothing happened in this period. Try a longer one.")
    return [
        Table(_("By type"), [_("Type"), *STEP_LABELS.values()], type_rows, empty),
        Table(_("By series"), [_("Series"), _("Type"), *STEP_LABELS.values()], series_rows, empty),
    ]


def _drivers(period: Period) -> Table:
    return Table(
        _("Drivers with the most activations"),
        [_("Driver"), _("Activated"), _("Against the others' average")],
        [[driver_link(r.who), r.count, _standing(r)] for r in reports.activations_by_driver(period)],
        _("No driver activated a code in this period."),
    )


def _agents(period: Period) -> Table:
    def agent(user: Any) -> Any:
        if user is None:
            return _("Tokens with no owner")
        return Link(str(user), step_url("created_at", period, created_by=user.pk, common__isnull=True))

    return Table(
        _("Agents with the most issues"),
        [_("Agent"), _("Issued"), _("Against the others' average")],
        [[agent(ranked.who), ranked.count, _standing(ranked)] for ranked in reports.issues_by_agent(period)],
        _("No agent issued a code in this period."),
    )


def _standing(ranked: Ranked[Any]) -> str:
    if not ranked.usual:
        return ""
    ratio = ranked.count / ranked.usual
    text = f"×{number_format(round(ratio, 1), 1)}"
    return badge(_("%(ratio)s, unusual") % {"ratio": text}, "warning") if ratio >= OUTLIER_RATIO else text
