from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern
from django.utils.translation import gettext_lazy as _

from apps.audit.models import AuditEntry
from apps.audit.selectors import trail
from apps.backoffice.forms import TrailForm
from apps.backoffice.history import position_asked, trail_table
from apps.backoffice.model_admin import ServiceAdmin
from apps.backoffice.panels import Query
from apps.backoffice.screens import render_page


@admin.register(AuditEntry)
class TrailAdmin(ServiceAdmin):
    """One page that merges audit entries with every ledger's rows."""

    def get_urls(self) -> list[URLPattern]:
        return [url for url in super().get_urls() if url.name != "audit_auditentry_change"]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        if not self.has_view_permission(request):
            raise PermissionDenied
        form = TrailForm(request.GET)
        lines, older = trail(where=form.where, older_than=position_asked(request))
        table = trail_table(request, _("Changes"), lines, older, with_objects=True)
        return render_page(
            request, _("Audit trail"), [Query(form, _("Show")), table], buttons=self._buttons(request, None)
        )
