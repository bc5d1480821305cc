from django import forms
from django.contrib import admin
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from apps.backoffice.model_admin import ServiceAdmin
from apps.backoffice.panels import Tone, badge
from apps.backoffice.screens import StaffRequest, actor_of, operation
from apps.credits.models import EventState, Purchase, StripeEvent
from apps.credits.services.stripe_events import stripe_event_replay

_TONES: dict[str, Tone] = {
    EventState.RECEIVED: "info",
    EventState.PROCESSED: "good",
    EventState.FAILED: "bad",
}


@admin.register(StripeEvent)
class StripeEventAdmin(ServiceAdmin):
    list_display = ["event_id", "type", "status", "received_at"]
    list_filter = ["state"]
    facts = ["status", "type", "received_at", "object_id", "purchase", "error"]
    empty_message = _("No event has come. In Stripe, add a webhook endpoint that points at /webhooks/stripe.")

    @admin.display(description=_("state"))
    def status(self, event: StripeEvent) -> str:
        return badge(event.get_state_display(), _TONES.get(event.state, "neutral"))

    @admin.display(description=_("purchase"))
    def purchase(self, event: StripeEvent) -> Purchase | None:
        intent = event.content.get("payment_intent")
        about = Q(payment__intent_id=intent) if intent else Q(session_id=event.object_id)
        return Purchase.objects.filter(about).first()

    @operation(_("Replay"), "credits.review_purchase", icon="replay", at_once=True)
    def replay(self, request: StaffRequest, event: StripeEvent, form: forms.Form) -> StrOrPromise:
        stripe_event_replay(event=event, actor=actor_of(request))
        return _("The event will be processed again. Nothing is credited twice.")
