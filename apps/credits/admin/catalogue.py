from typing import Any

from django import forms
from django.conf import settings
from django.contrib import admin
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from apps.backoffice.forms import ReasonForm
from apps.backoffice.links import screen_url
from apps.backoffice.model_admin import ServiceAdmin
from apps.backoffice.panels import Facts, Link, Notice, Panel, Table, badge
from apps.backoffice.screens import StaffRequest, actor_of, operation, screen
from apps.common.money import Money
from apps.credits.models import Feature, Pack, SkippedPrice, SkipReason
from apps.credits.selectors.catalogue import stripe_connection
from apps.credits.services.catalogue import feature_set_cost, packs_sync

SKIPPED_SHOWN_ABOVE_PACKS = 5


class CostForm(ReasonForm):
    takes_row = True

    cost = forms.IntegerField(label=_("Cost in credits"), min_value=1, max_value=1_000_000)

    field_order = ["cost"]

    def __init__(self, *args: Any, row: Feature, **options: Any) -> None:
        options["initial"] = {"cost": row.cost}
        super().__init__(*args, **options)


@admin.register(Feature)
class FeatureAdmin(ServiceAdmin):
    list_display = ["name", "api_name", "cost"]
    ordering = ["pk"]
    facts = ["api_name", "cost"]

    @admin.display(description=_("feature"))
    def name(self, feature: Feature) -> str:
        return str(feature)

    @admin.display(description=_("name in the API"))
    def api_name(self, feature: Feature) -> str:
        return feature.slug

    @operation(
        _("Change the cost"),
        "credits.change_feature",
        form=CostForm,
        icon="edit",
        warning=_("The new cost applies from now on. Past entries keep what they were charged."),
    )
    def edit(self, request: StaffRequest, feature: Feature, form: forms.Form) -> StrOrPromise:
        feature_set_cost(feature=feature, **form.cleaned_data, actor=actor_of(request))
        return _("Saved.")


@admin.register(Pack)
class PackAdmin(ServiceAdmin):
    list_display = ["name", "credits", "price", "status", "price_id"]
    ordering = ["-is_on_sale", "credits"]
    facts = ["status", "credits", "price", "price_id"]
    empty_message = _(
        "In Stripe, create a one-time price in EUR with a “quantity” in its metadata. Then sync."
    )

    @admin.display(description=_("price"))
    def price(self, pack: Pack) -> Money:
        return pack.price

    @admin.display(description=_("state"))
    def status(self, pack: Pack) -> str:
        return badge(_("On sale"), "good") if pack.is_on_sale else badge(_("No longer sold"))

    def list_panels(self, request: StaffRequest, packs: Any) -> list[Panel]:
        panels: list[Panel] = [
            Notice(_("Selling credits needs the setting %(setting)s.") % {"setting": name}, "warning")
            for name in ("STRIPE_SECRET_KEY", "STRIPE_WEBHOOK_SECRET")
            if not getattr(settings, name)
            and not (name == "STRIPE_WEBHOOK_SECRET" and settings.EVENTBRIDGE_TOKEN)
        ]
        if connection := stripe_connection():
            mode = _("Live") if connection.is_live else _("Test")
            panels.append(Facts([(_("Stripe mode"), mode), (_("Last synced"), connection.packs_synced_at)]))
        skipped = _skipped_prices(most=SKIPPED_SHOWN_ABOVE_PACKS)
        return [*panels, skipped] if skipped.rows else panels

    @screen(_("Skipped prices"), "credits.view_pack", has_button=False)
    def skipped(self, request: StaffRequest) -> list[Panel]:
        return [_skipped_prices(most=None)]

    @operation(
        _("Sync with Stripe"),
        "credits.sync_packs",
        per_row=False,
        icon="sync",
        style="primary",
        at_once=True,
        calls_outside=True,
    )
    def sync(self, request: StaffRequest, form: forms.Form) -> StrOrPromise:
        on_sale, skipped = packs_sync(actor=actor_of(request), now=timezone.now())
        return _("Packs on sale: %(on_sale)d. Prices skipped: %(skipped)d.") % {
            "on_sale": on_sale,
            "skipped": skipped,
        }


def _skipped_prices(*, most: int | None) -> Table:
    # Archived prices were meant to be skipped, so they come last.
    prices = sorted(
        SkippedPrice.objects.order_by("pk"), key=lambda price: price.reason == SkipReason.ARCHIVED
    )
    return Table(
        _("Prices that the last sync skipped"),
        [_("Name"), _("Stripe price"), _("Why")],
        [[price.name, price.price_id, price.get_reason_display()] for price in prices[:most]],
        empty=_("Every price became a pack."),
        more=Link(_("All skipped prices"), screen_url(Pack, "skipped"))
        if most and len(prices) > most
        else None,
    )
