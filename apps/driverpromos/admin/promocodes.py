from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.template.response import TemplateResponse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import ngettext
from django_stubs_ext import StrOrPromise

from apps.backoffice.filters import PeriodFilter
from apps.backoffice.forms import PeriodForm, ReasonForm
from apps.backoffice.links import list_url
from apps.backoffice.model_admin import ServiceAdmin
from apps.backoffice.panels import Panel, Query
from apps.backoffice.screens import Done, StaffRequest, actor_of, operation, screen
from apps.driverpromos.admin import display
from apps.driverpromos.admin.filters import SeriesFilter, StatusFilter
from apps.driverpromos.admin.issue_context import context_panels, issue_aside
from apps.driverpromos.admin.issue_forms import BulkIssueForm, EditPromocodeForm, IssueForm
from apps.driverpromos.admin.promocode_page import promocode_panels
from apps.driverpromos.admin.reports import report_panels
from apps.driverpromos.errors import SeriesExhausted
from apps.driverpromos.models import Promocode, Status
from apps.driverpromos.selectors.promocodes import matching
from apps.driverpromos.services.issuing import BatchRefused, promocode_issue, promocodes_issue
from apps.driverpromos.services.promocodes import promocode_edit, promocode_revoke

ISSUE = "driverpromos.add_promocode"
DATE_PARAMETERS = {
    "first_day": "created_at",
    "last_day": "created_at",
    "begin_at__gte": "begin_at",
    "first_used_at__gte": "first_used_at",
}


def _is_revocable(promocode: Promocode) -> bool:
    return Status.of(promocode, timezone.now()) not in (Status.REVOKED, Status.FINISHED)


@admin.register(Promocode)
class PromocodeAdmin(ServiceAdmin):
    list_display = ["driver", "series_name", "status", "ticket", "created_by", "created_at"]
    list_filter = [("created_at", PeriodFilter), StatusFilter, "type", SeriesFilter]
    list_select_related = ["created_by"]
    facts = ["driver", "series_name", "status", "ticket"]
    url_filters = ["park_id", "driver_profile_id", "created_by", "common", "begin_at", "first_used_at"]
    search_fields = ["promocode_id"]
    search_help_text = _("A whole code, ticket or driver id")
    empty_message = _("No promocode yet. Support issues them against a ticket.")

    def get_search_results(
        self, request: StaffRequest, rows: QuerySet[Promocode], text: str
    ) -> tuple[Any, bool]:
        return rows.filter(matching(text.strip())) if text else rows, False

    def get_ordering(self, request: StaffRequest) -> list[str]:
        """By the date that is filtered on, or an old period would be reached through every newer row."""
        dates = [field for parameter, field in DATE_PARAMETERS.items() if request.GET.get(parameter)]
        return [*[f"-{field}" for field in dates[:1]], "-pk"]

    def get_list_display(self, request: StaffRequest) -> list[Any]:
        @admin.display(description=_("code"))
        def code(promocode: Promocode) -> str:
            return display.readable_code(request, promocode)

        return [code, *self.list_display]

    @admin.display(description=_("driver"))
    def driver(self, promocode: Promocode) -> str:
        return str(promocode.driver)

    @admin.display(description=_("series"))
    def series_name(self, promocode: Promocode) -> str:
        return promocode.series_id

    @admin.display(description=_("status"))
    def status(self, promocode: Promocode) -> str:
        return display.status_badge(promocode, timezone.now())

    @admin.display(description=_("ticket"))
    def ticket(self, promocode: Promocode) -> str:
        return display.ticket_links(promocode)

    def panels(self, request: StaffRequest, promocode: Promocode) -> list[Panel]:
        return promocode_panels(request, promocode)

    @operation(
        _("Issue a promocode"),
        ISSUE,
        per_row=False,
        form=IssueForm,
        aside=issue_aside,
        icon="add",
        style="primary",
    )
    def add(self, request: StaffRequest, form: IssueForm) -> Done:
        promocode = promocode_issue(request=form.requests[0], actor=actor_of(request), now=timezone.now())
        return Done(_("The promocode is issued. The driver can activate it from their app."), promocode)

    @operation(
        _("Issue in bulk"),
        ISSUE,
        per_row=False,
        form=BulkIssueForm,
        aside=issue_aside,
        icon="playlist_add",
        warning=_("Every driver listed gets one promocode. If any line is wrong, nobody does."),
    )
    def bulk(self, request: StaffRequest, form: BulkIssueForm) -> Done:
        requests = form.requests
        try:
            issued = promocodes_issue(requests=requests, actor=actor_of(request), now=timezone.now())
        except BatchRefused as refusal:
            # The form has checked each line, so what is left is about the fields that they share.
            first = refusal.problems[0]
            if isinstance(first.error, SeriesExhausted):
                message = _("This series has %(left)d left, and the list needs %(count)d.")
                counts = {"left": first.index, "count": len(requests)}
                raise SeriesExhausted(message % counts, field="series_id") from None
            raise first.error from None
        done = ngettext("%(count)d promocode was issued.", "%(count)d promocodes were issued.", len(issued))
        ticket = form.grounds.chatterbox_ticket or form.grounds.tracker_ticket
        return Done(done % {"count": len(issued)}, list_url(Promocode, q=ticket))

    @screen(_("Driver and series"), ISSUE, has_button=False)
    def issue_context(self, request: StaffRequest) -> TemplateResponse:
        panels = context_panels(request, request.GET)
        return TemplateResponse(request, "driverpromos/issue_context.html", {"panels": panels})

    @screen(_("Promocode reports"), "driverpromos.view_reports", has_button=False)
    def reports(self, request: StaffRequest) -> list[Panel]:
        form = PeriodForm(request.GET)
        return [Query(form, _("Show")), *report_panels(form.period)]

    @operation(_("Edit"), "driverpromos.change_promocode", form=EditPromocodeForm, icon="edit")
    def edit(self, request: StaffRequest, promocode: Promocode, form: forms.Form) -> StrOrPromise:
        # Untouched fields are left out, because the form shows `valid_until` only to the day.
        values = {name: form.cleaned_data[name] for name in form.changed_data}
        promocode_edit(promocode=promocode, values=values, actor=actor_of(request), now=timezone.now())
        return _("Saved.")

    @operation(
        _("Revoke"),
        "driverpromos.revoke_promocode",
        form=ReasonForm,
        style="danger",
        when=_is_revocable,
        warning=_(
            "The driver loses this promocode. If it is running it ends now, and earlier orders stay as they are. "
            "This cannot be undone."
        ),
    )
    def revoke(self, request: StaffRequest, promocode: Promocode, form: forms.Form) -> StrOrPromise:
        promocode_revoke(
            promocode=promocode, **form.cleaned_data, actor=actor_of(request), now=timezone.now()
        )
        return _("The promocode is revoked.")
