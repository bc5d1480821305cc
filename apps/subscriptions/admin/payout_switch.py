from collections.abc import Iterator

from django import forms
from django.contrib import admin
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from apps.backoffice.forms import ReasonForm
from apps.backoffice.panels import Facts, Notice, Panel, badge
from apps.backoffice.screens import StaffRequest, actor_of, operation
from apps.subscriptions.admin.base import SingleRowAdmin
from apps.subscriptions.models import PayoutControl
from apps.subscriptions.providers import orange_money, orange_sms, wave
from apps.subscriptions.services import payout_switch

CHANGE_PAYOUT = "subscriptions.change_payout"


def switch_notices() -> Iterator[Notice]:
    control = PayoutControl.current()
    if control.is_paused:
        yield Notice(_("All payouts are paused. Resume them under Payout switch."), "warning")
    if control.is_orange_halted:
        yield Notice(
            _(
                "Orange Money refused the PIN, so its payouts are halted. Correct it, then resume them under Payout switch."
            ),
            "bad",
        )


@admin.register(PayoutControl)
class PayoutControlAdmin(SingleRowAdmin):
    def panels(self, request: StaffRequest, control: PayoutControl) -> list[Panel]:
        uses = [
            (_("Wave payments and payouts"), wave.can_collect(), "WAVE_API_KEY"),
            (_("Orange Money payments"), orange_money.can_collect(), "ORANGE_MONEY_MERCHANT_CODE"),
            (_("Orange Money payouts"), orange_money.can_pay_out(), "ORANGE_MONEY_PIN"),
            (_("Text messages"), orange_sms.is_configured(), "ORANGE_SMS_CLIENT_ID"),
        ]
        providers = [
            (
                title,
                badge(_("Configured"), "good") if is_set else _("Needs %(setting)s") % {"setting": setting},
            )
            for title, is_set, setting in uses
        ]
        notices = list(switch_notices()) or [Notice(_("Payouts are being sent."), "good")]
        return [*notices, Facts(providers, _("Providers"))]

    @operation(
        _("Pause all payouts"),
        CHANGE_PAYOUT,
        form=ReasonForm,
        icon="pause",
        style="danger",
        when=lambda control: not control.is_paused,
        warning=_(
            "No cash is sent until you resume. Free time still starts, and payouts already sent are still followed."
        ),
    )
    def pause(self, request: StaffRequest, control: PayoutControl, form: forms.Form) -> StrOrPromise:
        payout_switch.payouts_pause(**form.cleaned_data, actor=actor_of(request), now=timezone.now())
        return _("Payouts are paused.")

    @operation(
        _("Resume payouts"),
        CHANGE_PAYOUT,
        form=ReasonForm,
        icon="play_arrow",
        style="primary",
        when=lambda control: control.is_paused,
        warning=_(
            "Queued payouts are sent. After a restore, first mark as paid those that were paid by hand since the backup."
        ),
    )
    def resume(self, request: StaffRequest, control: PayoutControl, form: forms.Form) -> StrOrPromise:
        payout_switch.payouts_resume(**form.cleaned_data, actor=actor_of(request))
        return _("Payouts are resumed.")

    @operation(
        _("Resume Orange Money payouts"),
        CHANGE_PAYOUT,
        form=ReasonForm,
        icon="play_arrow",
        style="primary",
        when=lambda control: control.is_orange_halted,
        warning=_(
            "Correct ORANGE_MONEY_PIN and restart Counterfoil first. A third wrong PIN blocks the account."
        ),
    )
    def resume_orange(self, request: StaffRequest, control: PayoutControl, form: forms.Form) -> StrOrPromise:
        payout_switch.orange_resume(**form.cleaned_data, actor=actor_of(request))
        return _("Orange Money payouts are resumed.")
