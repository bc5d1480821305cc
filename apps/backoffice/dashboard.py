from typing import Any

from django.http import HttpResponse
from django.utils.translation import gettext as _

from apps.backoffice.forms import PeriodForm
from apps.backoffice.interface import Card
from apps.backoffice.panels import Chart, Figure, Figures, Notice, Panel, Query
from apps.backoffice.registry import sections
from apps.backoffice.screens import render_page
from apps.common.periods import Period


def dashboard(request: Any) -> HttpResponse:
    form = PeriodForm(request.GET)
    domains = sections().values()
    waiting = [
        Figure(a.title, a.count, a.url) for domain in domains for a in domain.alerts(request.user) if a.count
    ]
    panels: list[Panel] = [
        Figures(waiting, _("Needs your attention"))
        if waiting
        else Notice(_("Nothing is waiting for you."), "good"),
        Query(form, _("Show")),
    ]
    for domain in domains:
        if figures := [_figure(card, form.period) for card in domain.cards(request.user, form.period)]:
            panels.append(Figures(figures, domain.title))
    return render_page(request, _("Dashboard"), panels)


def _figure(card: Card, period: Period) -> Figure:
    chart = None if card.by_day is None else Chart.by_day(card.title, period, card.by_day)
    return Figure(card.title, card.value, card.url, chart)
