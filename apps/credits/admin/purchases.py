from typing import Any

from django import forms
from django.contrib import admin
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from apps.access.api.fields import MAX_WHOLE
from apps.backoffice.filters import PeriodFilter
from apps.backoffice.forms import ReasonForm
from apps.backoffice.model_admin import ServiceAdmin
from apps.backoffice.panels import Notice, Panel, Table, Tone, badge
from apps.backoffice.screens import StaffRequest, actor_of, operation
from apps.common.errors import Conflict
from apps.common.money import Money
from apps.credits.admin.statement import MovementForm, stripe_link
from apps.credits.models import Purchase, PurchaseState, Reversal, StripeEvent
from apps.credits.services.purchases import purchase_run_again, purchase_set_aside
from apps.credits.services.stripe_events import catch_up_ask

REVIEW = "credits.review_purchase"

_TONES: dict[str, Tone] = {
    PurchaseState.CREDITED: "good",
    PurchaseState.PENDING: "info",
    PurchaseState.NEEDS_REVIEW: "warning",
    PurchaseState.FAILED: "bad",
}
_REVERSAL_STATES = {
    "succeeded": _("Refunded"),
    "failed": _("Failed"),
    "canceled": _("Cancelled"),
    "won": _("Won"),
    "lost": _("Lost"),
    "warning_closed": _("Closed"),
    "prevented": _("Prevented"),
}


class RunAgainForm(MovementForm):
    advertiser = forms.CharField(
        label=_("Advertiser"),
        max_length=255,
        required=False,
        help_text=_("Leave it empty to use the checkout's."),
    )
    credits = forms.IntegerField(
        label=_("Credits"),
        min_value=1,
        max_value=MAX_WHOLE,
        required=False,
        help_text=_("Leave it empty to read the quantities from Stripe again."),
    )

    field_order = ["advertiser", "credits"]


@admin.register(Purchase)
class PurchaseAdmin(ServiceAdmin):
    list_display = ["created_at", "account", "paid", "credits", "status"]
    list_filter = [("created_at", PeriodFilter), "state"]
    url_filters = ["account"]
    list_select_related = ["account"]
    facts = [
        "status",
        "account",
        "paid",
        "credits",
        "taken_back",
        "created_at",
        "credited_at",
        "session_id",
        "stripe",
    ]
    empty_message = _("Purchases show here once packs are on sale and an advertiser opens a checkout.")

    @admin.display(description=_("amount"))
    def paid(self, purchase: Purchase) -> Money:
        return purchase.amount

    @admin.display(description=_("state"))
    def status(self, purchase: Purchase) -> str:
        if purchase.taken_back:
            return badge(
                _("Taken back") if purchase.taken_back == purchase.credits else _("Partly taken back")
            )
        return badge(purchase.get_state_display(), _TONES.get(purchase.state, "neutral"))

    @admin.display(description=_("payment"))
    def stripe(self, purchase: Purchase) -> Any:
        return stripe_link(purchase)

    def panels(self, request: StaffRequest, purchase: Purchase) -> list[Panel]:
        panels: list[Panel] = [self.facts_panel(purchase)]
        if purchase.state == PurchaseState.NEEDS_REVIEW:
            advice = _(
                "The buyer has paid and has no credits yet. Correct it in Stripe or here, with “Run again”."
            )
            panels.insert(0, Notice([purchase.get_problem_display(), advice], "warning"))
        elif purchase.problem:
            panels.insert(0, Notice(purchase.get_problem_display()))
        if purchase.lines:
            lines = [
                [line["name"], line["price_id"], line["count"], line["credits"]] for line in purchase.lines
            ]
            panels.append(
                Table(_("Items"), [_("Item"), _("Stripe price"), _("Count"), _("Credits each")], lines)
            )
        reversals = list(purchase.payment.reversals.order_by("pk")) if purchase.payment else []
        if reversals:
            columns = [_("Date"), _("Kind"), _("Amount"), _("State")]
            panels.append(
                Table(_("Refunds and disputes"), columns, [_reversal(r, purchase) for r in reversals])
            )
        about = [purchase.session_id, *[reversal.stripe_id for reversal in reversals]]
        if purchase.payment:
            about.append(purchase.payment.intent_id)
        events = StripeEvent.objects.filter(object_id__in=about).order_by("-pk")[:50]
        rows = [[event.received_at, event, event.type, event.get_state_display()] for event in events]
        columns = [_("Received"), _("Event"), _("Type"), _("State")]
        return [*panels, Table(_("Stripe events"), columns, rows, _("Stripe has sent nothing about it."))]

    @operation(
        _("Run again"),
        REVIEW,
        form=RunAgainForm,
        icon="replay",
        style="primary",
        calls_outside=True,
        when=lambda purchase: purchase.state != PurchaseState.CREDITED,
        warning=_("The checkout is read from Stripe again. If it is paid, its credits are added, once."),
    )
    def run_again(self, request: StaffRequest, purchase: Purchase, form: forms.Form) -> StrOrPromise:
        purchase = purchase_run_again(
            purchase=purchase, **form.cleaned_data, actor=actor_of(request), now=timezone.now()
        )
        if purchase.state != PurchaseState.CREDITED:
            raise Conflict(purchase.get_problem_display())
        return _("The purchase is credited.")

    @operation(
        _("Set aside"),
        REVIEW,
        form=ReasonForm,
        when=lambda purchase: purchase.state == PurchaseState.NEEDS_REVIEW,
        warning=_(
            "It adds no credits and stops asking for review. The buyer is not refunded: do that in Stripe."
        ),
    )
    def set_aside(self, request: StaffRequest, purchase: Purchase, form: forms.Form) -> StrOrPromise:
        purchase_set_aside(purchase=purchase, **form.cleaned_data, actor=actor_of(request))
        return _("The purchase is set aside.")

    @operation(_("Look for missed payments"), REVIEW, per_row=False, icon="sync", at_once=True)
    def look_for_missed(self, request: StaffRequest, form: forms.Form) -> StrOrPromise:
        catch_up_ask()
        return _("Stripe is being asked. Any payment that was missed will show here shortly.")


def _reversal(reversal: Reversal, purchase: Purchase) -> list[Any]:
    amount = Money(reversal.amount_minor, purchase.currency)
    return [
        reversal.created_at,
        reversal.get_kind_display(),
        amount,
        _REVERSAL_STATES.get(reversal.status, _("Open")),
    ]
