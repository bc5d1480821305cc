from typing import Any

from django import forms
from django.apps import apps
from django.contrib import admin
from django.utils.text import capfirst
from django.utils.translation import gettext, ngettext
from django.utils.translation import gettext_lazy as _

from apps.backoffice.links import may_open, row_url
from apps.backoffice.model_admin import ServiceAdmin
from apps.backoffice.models import Reconciliation
from apps.backoffice.panels import Link, Notice, Panel, Progress, Table, badge
from apps.backoffice.reconciliation import MOST_FINDINGS, reconciliation_order, reconciliations_under_way
from apps.backoffice.registry import sections
from apps.backoffice.screens import StaffRequest, operation
from apps.backoffice.vocabulary import RECONCILE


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
        if not run.differences:
            return [Notice(_("All totals agree"), "good")]
        rows = [_cells(request, finding) for finding in run.findings]
        rows = rows or [[None, difference] for difference in run.differences[:MOST_FINDINGS]]
        advice = _(
            "Counterfoil does not mend these by itself. Ask whoever runs it to find the cause. "
            "The command “counterfoil reconcile” checks again and lists every difference."
        )
        return [Notice(advice, "warning"), Table(_("Differences"), [_("Section"), _("Difference")], rows)]

    def list_panels(self, request: StaffRequest, rows: Any) -> list[Panel]:
        return [Progress(RECONCILE.label, 0, 0)] if reconciliations_under_way().exists() else []

    @operation(_("Check now"), "backoffice.add_reconciliation", per_row=False, icon="balance", at_once=True)
    def add(self, request: StaffRequest, form: forms.Form) -> str:
        reconciliation_order()
        return ""


def _cells(request: StaffRequest, finding: dict[str, Any]) -> list[Any]:
    sentence: Any = capfirst(gettext(finding["wording"]) % finding["values"])
    if finding["model"]:
        row = apps.get_model(finding["model"])(pk=finding["values"]["id"])
        if may_open(request, row):
            sentence = Link(sentence, row_url(row))
    domain = sections().get(finding["domain"])
    return [domain.title if domain else finding["domain"], sentence]
