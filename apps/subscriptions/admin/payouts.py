from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from apps.backoffice.forms import ReasonForm
from apps.backoffice.panels import Notice, Panel
from apps.backoffice.screens import StaffRequest, actor_of, operation
from apps.common.money import Money
from apps.subscriptions.admin.base import ByDriverAdmin
from apps.subscriptions.admin.display import state_badge
from apps.subscriptions.admin.payments import ReferenceForm
from apps.subscriptions.admin.payout_switch import CHANGE_PAYOUT, switch_notices
from apps.subscriptions.models import BonusRun, Driver, Method, Payout, PayoutState
from apps.subscriptions.providers.base import Outcome
from apps.subscriptions.providers.mobile_money import can_pay_out
from apps.subscriptions.providers.orange_money import COUNTRY_PREFIX
from apps.subscriptions.selectors.reports import overdue_payouts
from apps.subscriptions.services import payout_decisions

ADVICE = {
    PayoutState.BY_HAND: _("Pay the courier yourself, then mark this as paid with the reference."),
    PayoutState.REFUSED: _(
        "Nothing was paid. Correct the cause and retry, or pay by hand and mark it as paid."
    ),
    PayoutState.STOPPED: _(
        "Ask the provider and check the account's statement before anyone pays this by hand."
    ),
}
ANSWERS = {
    Outcome.PAID: _("The provider has paid it."),
    Outcome.IN_PROGRESS: _("The provider is still working on it."),
    Outcome.REFUSED: _("The provider refused it."),
    Outcome.NOT_FOUND: _("The provider shows no payment under this key."),
}


def _is_with_staff(payout: Payout) -> bool:
    return payout.state in Payout.WITH_STAFF


def _can_be_retried(payout: Payout) -> bool:
    may_be_paid = payout.state == PayoutState.STOPPED and payout.sent_at is not None
    return _is_with_staff(payout) and not (may_be_paid and payout.method == Method.ORANGE_MONEY)


class OverdueFilter(admin.SimpleListFilter):
    title = _("delay")
    parameter_name = "overdue"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("yes", _("Unconfirmed after an hour"))]

    def queryset(self, request: HttpRequest, rows: QuerySet[Any]) -> QuerySet[Any]:
        return rows & overdue_payouts(now=timezone.now()) if self.value() else rows


@admin.register(Payout)
class PayoutAdmin(ByDriverAdmin):
    driver_field = "award__driver"
    id_fields = ("key", "reference")
    list_display = ["courier", "phone", "week", "amount", "method", "progress", "reference"]
    list_filter = ["state", "method", OverdueFilter]
    list_select_related = ["award__driver", "award__run"]
    url_filters = []
    search_help_text = _("Courier, key or reference")
    facts = [
        "progress",
        "courier",
        "phone",
        "amount",
        "method",
        "award",
        "week",
        "key",
        "reference",
        "sent_at",
        "asked_at",
        "paid_at",
    ]
    empty_message = _("A payout is made for each cash bonus when its week is distributed.")

    @admin.display(description=_("courier"))
    def courier(self, payout: Payout) -> Driver:
        return payout.award.driver

    @admin.display(description=_("phone"))
    def phone(self, payout: Payout) -> str:
        """The number it was sent to, which the courier may have changed since."""
        if national := payout.request.get("customer", {}).get("id"):
            return national if national.startswith("+") else COUNTRY_PREFIX + national
        return payout.request.get("mobile") or payout.award.driver.phone

    @admin.display(description=_("week"))
    def week(self, payout: Payout) -> BonusRun:
        return payout.award.run

    @admin.display(description=_("amount"))
    def amount(self, payout: Payout) -> Money:
        return payout.amount

    @admin.display(description=_("state"))
    def progress(self, payout: Payout) -> str:
        return state_badge(PayoutState(payout.state))

    def list_panels(self, request: StaffRequest, rows: Any) -> list[Panel]:
        return list(switch_notices())

    def panels(self, request: StaffRequest, payout: Payout) -> list[Panel]:
        notices: list[Panel] = [Notice(payout.problem, "bad")] if payout.problem else []
        if advice := ADVICE.get(PayoutState(payout.state)):
            notices.append(Notice(advice))
        return [*switch_notices(), *notices, self.facts_panel(payout)]

    @operation(
        _("Ask the provider"),
        CHANGE_PAYOUT,
        at_once=True,
        calls_outside=True,
        icon="sync",
        when=lambda payout: payout.state != PayoutState.PAID and can_pay_out(payout.method),
    )
    def ask(self, request: StaffRequest, payout: Payout, form: forms.Form) -> StrOrPromise:
        return ANSWERS[payout_decisions.payout_ask(payout=payout).outcome]

    @operation(
        _("Stop sending"),
        CHANGE_PAYOUT,
        form=ReasonForm,
        icon="pause",
        when=lambda payout: payout.state in Payout.AUTOMATIC,
        warning=_("Nothing more is sent. A call already made may still pay the courier."),
    )
    def stop(self, request: StaffRequest, payout: Payout, form: forms.Form) -> StrOrPromise:
        payout_decisions.payout_stop(payout=payout, **form.cleaned_data, actor=actor_of(request))
        return _("Sending is stopped.")

    @operation(
        _("Retry"),
        CHANGE_PAYOUT,
        form=ReasonForm,
        calls_outside=True,
        icon="replay",
        when=_can_be_retried,
        warning=_("The provider will pay the courier. Do not retry a payout that someone has paid by hand."),
    )
    def retry(self, request: StaffRequest, payout: Payout, form: forms.Form) -> StrOrPromise:
        payout_decisions.payout_retry(
            payout=payout, **form.cleaned_data, actor=actor_of(request), now=timezone.now()
        )
        return _("The payout is queued again.")

    @operation(
        _("Mark as paid"),
        CHANGE_PAYOUT,
        form=ReferenceForm,
        calls_outside=True,
        icon="check",
        style="primary",
        when=_is_with_staff,
        warning=_(
            "Its provider, if it has one, is asked first. The bonus then enters the courier's history. This cannot be undone."
        ),
    )
    def mark_paid(self, request: StaffRequest, payout: Payout, form: forms.Form) -> StrOrPromise:
        payout_decisions.payout_mark_paid(
            payout=payout, **form.cleaned_data, actor=actor_of(request), now=timezone.now()
        )
        return _("The payout is marked as paid.")

    @operation(
        _("Cancel the payout"),
        CHANGE_PAYOUT,
        form=ReasonForm,
        calls_outside=True,
        style="danger",
        when=_is_with_staff,
        warning=_("The courier will not get this bonus. This cannot be undone."),
    )
    def cancel(self, request: StaffRequest, payout: Payout, form: forms.Form) -> StrOrPromise:
        payout_decisions.payout_cancel(
            payout=payout, **form.cleaned_data, actor=actor_of(request), now=timezone.now()
        )
        return _("The payout is cancelled.")
