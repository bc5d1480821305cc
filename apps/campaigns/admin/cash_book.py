from django.contrib import admin
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from apps.backoffice.filters import LinkedRowFilter, PeriodFilter
from apps.backoffice.model_admin import ServiceAdmin
from apps.backoffice.panels import Panel, Table
from apps.backoffice.screens import StaffRequest
from apps.campaigns.models import CashBookLine
from apps.campaigns.selectors.reports import sum_by_currency, totals
from apps.common.money import Money


@admin.register(CashBookLine)
class CashBookAdmin(ServiceAdmin):
    list_display = ["created_at", "student", "payment", "collected", "waived"]
    list_filter = [("created_at", PeriodFilter), ("campaign", LinkedRowFilter), "method"]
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
        by_campaign = totals(lines)
        rows = [[t.campaign or _("Paid at the desk"), t.lines, t.collected, t.waived] for t in by_campaign]
        rows += [[_("Total"), t.lines, t.collected, t.waived] for t in sum_by_currency(by_campaign)]
        return (
            [Table(_("Totals"), [_("Campaign"), _("Lines"), _("Collected"), _("Waived")], rows)]
            if rows
            else []
        )
