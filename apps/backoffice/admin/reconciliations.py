from django.contrib import admin
from django.utils.translation import gettext_lazy as _
from django.utils.translation import ngettext

from apps.backoffice.model_admin import ServiceAdmin
from apps.backoffice.models import Reconciliation
from apps.backoffice.panels import Panel, Table, badge
from apps.backoffice.screens import StaffRequest


@admin.register(Reconciliation)
class ReconciliationAdmin(ServiceAdmin):
    list_display = ["created_at", "result"]
    empty_message = _("The books are checked every night, and by the command “counterfoil reconcile”.")
    has_history = False

    @admin.display(description=_("result"))
    def result(self, run: Reconciliation) -> str:
        count = len(run.differences)
        if not count:
            return badge(_("All totals agree"), "good")
        return badge(
            ngettext("%(count)d difference", "%(count)d differences", count) % {"count": count}, "bad"
        )

    def panels(self, request: StaffRequest, run: Reconciliation) -> list[Panel]:
        rows = [[difference] for difference in run.differences[:1000]]
        return [Table(_("Differences"), [_("Difference")], rows, empty=_("All totals agree"))]
