from django.contrib import admin
from django.db.models import QuerySet
from django.http import QueryDict
from django.utils.translation import gettext_lazy as _

from apps.backoffice.filters import LinkedRowFilter, PeriodFilter, PeriodFilterForm
from apps.backoffice.model_admin import ServiceAdmin
from apps.backoffice.panels import Panel, Table
from apps.backoffice.screens import StaffRequest
from apps.campaigns.models import CashBookLine
from apps.campaigns.selectors.reports import Total, sum_by_currency, totals, totals_of_days
from apps.common.money import Money

_SUMMED_FILTERS = {"campaign__id__exact", "method__exact", "method__in", "currency"}


@admin.register(CashBookLine)
class CashBookAdmin(ServiceAdmin):
    list_display = ["created_at", "student", "payment", "collected", "waived"]
    list_filter = [("created_at", PeriodFilter), ("campaign", LinkedRowFilter), "method"]
    url_filters = ["method__in", "currency"]
    list_select_related = ["student", "campaign"]
    facts = ["created_at", "student", "membership", "campaign", "payment", "collected", "waived"]
    empty_message = _("A line is written each time a membership is granted or cancelled.")

    @admin.display(description=_("payment method"))
    def payment(self, line: CashBookLine) -> str:
        text = (
            f"{line.get_method_display()} ({line.campaign.name})"
            if line.campaign
            else line.get_method_display()
        )
        return _("Reversal: %(payment)s") % {"payment": text} if line.is_reversal else text

    @admin.display(description=_("collected"))
    def collected(self, line: CashBookLine) -> Money:
        return line.collected

    @admin.display(description=_("waived"))
    def waived(self, line: CashBookLine) -> Money:
        return line.waived

    def list_panels(self, request: StaffRequest, lines: QuerySet[CashBookLine]) -> list[Panel]:
        by_campaign = _totals(request.GET, lines)
        rows = [[t.campaign or _("Paid at the desk"), t.lines, t.collected, t.waived] for t in by_campaign]
        rows += [[_("Total"), t.lines, t.collected, t.waived] for t in sum_by_currency(by_campaign)]
        return (
            [Table(_("Totals"), [_("Campaign"), _("Lines"), _("Collected"), _("Waived")], rows)]
            if rows
            else []
        )


def _totals(query: QueryDict, lines: QuerySet[CashBookLine]) -> list[Total]:
    """From the stored days, unless the list is filtered in a way that they cannot answer."""
    period, names = PeriodFilterForm(query), query.keys() - {*PeriodFilterForm.base_fields, "p"}
    if period.is_valid() and all(name in _SUMMED_FILTERS and len(query.getlist(name)) == 1 for name in names):
        days = period.cleaned_data
        filters = {
            name: str(query[name]).split(",") if name.endswith("__in") else query[name] for name in names
        }
        return totals_of_days(days["first_day"], days["last_day"], **filters)
    return totals(lines)
