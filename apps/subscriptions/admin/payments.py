from django import forms
from django.contrib import admin
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from apps.backoffice.filters import PeriodFilter
from apps.backoffice.forms import ReasonForm
from apps.backoffice.panels import Notice, Panel
from apps.backoffice.screens import StaffRequest, actor_of, operation
from apps.common.money import Money
from apps.subscriptions.admin.base import ByDriverAdmin
from apps.subscriptions.admin.display import payment_state
from apps.subscriptions.models import Payment, PaymentStatus
from apps.subscriptions.services.payments import payment_confirm, payment_dismiss

CONFIRM = "subscriptions.confirm_payment"


class ReferenceForm(forms.Form):
    reference = forms.CharField(
        label=_("Reference"),
        max_length=255,
        help_text=_("The receipt's or transaction's number. It stays in the audit trail."),
    )


@admin.register(Payment)
class PaymentAdmin(ByDriverAdmin):
    id_fields = ("public_id", "reference")
    list_display = ["initiated_at", "driver", "amount", "method", "state", "reference"]
    list_filter = [("initiated_at", PeriodFilter), "needs_staff", "status", "method"]
    url_filters = ["driver", "completed_at"]
    list_select_related = ["driver"]
    search_help_text = _("Driver, payment id or reference")
    facts = [
        "state",
        "driver",
        "amount",
        "method",
        "phone",
        "subscription",
        "initiated_at",
        "completed_at",
        "reference",
    ]
    empty_message = _(
        "A payment opens when a driver chooses a plan. Those paid at the desk wait here for you to confirm."
    )

    @admin.display(description=_("amount"))
    def amount(self, payment: Payment) -> Money:
        return payment.amount

    @admin.display(description=_("state"))
    def state(self, payment: Payment) -> str:
        return payment_state(payment)

    def panels(self, request: StaffRequest, payment: Payment) -> list[Panel]:
        problems = [Notice(payment.problem, "bad")] if payment.needs_staff and payment.problem else []
        return [*problems, self.facts_panel(payment)]

    def _reminder(self, request: StaffRequest, payment: Payment, form: forms.Form) -> list[Panel]:
        return self.panels(request, payment)

    @operation(
        _("Confirm the payment"),
        CONFIRM,
        form=ReferenceForm,
        aside=_reminder,
        icon="check",
        style="primary",
        when=lambda payment: payment.status != PaymentStatus.COMPLETED,
        warning=_(
            "Confirm only money that you have received. The driver gets the plan, and this cannot be undone."
        ),
    )
    def confirm(self, request: StaffRequest, payment: Payment, form: forms.Form) -> StrOrPromise:
        payment_confirm(payment=payment, **form.cleaned_data, actor=actor_of(request), now=timezone.now())
        return _("The payment is confirmed.")

    @operation(
        _("Dismiss"),
        CONFIRM,
        form=ReasonForm,
        aside=_reminder,
        when=lambda payment: payment.needs_staff,
        warning=_("It leaves your list. If it is unpaid, the driver's purchase is dropped."),
    )
    def dismiss(self, request: StaffRequest, payment: Payment, form: forms.Form) -> StrOrPromise:
        payment_dismiss(payment=payment, **form.cleaned_data, actor=actor_of(request), now=timezone.now())
        return _("The payment is dismissed.")
