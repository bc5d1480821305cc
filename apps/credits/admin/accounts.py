from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from apps.access.api.fields import MAX_WHOLE
from apps.backoffice.forms import ReasonForm
from apps.backoffice.links import list_url
from apps.backoffice.model_admin import ServiceAdmin
from apps.backoffice.panels import Figure, Figures, Notice, Panel, badge
from apps.backoffice.screens import Done, StaffRequest, actor_of, operation
from apps.credits.admin.statement import MovementForm, statement
from apps.credits.models import Account, Ad, Purchase
from apps.credits.selectors.accounts import accounts_matching, open_accounts
from apps.credits.services import accounts, movements

CHANGE, MOVE = "credits.change_account", "credits.move_credits"

FOR_GOOD = _("The credits move at once. The ledger keeps this entry, and only another can correct it.")


class GrantForm(MovementForm):
    quantity = forms.IntegerField(label=_("Credits"), min_value=1, max_value=MAX_WHOLE)

    field_order = ["advertiser", "quantity"]


class NewGrantForm(GrantForm):
    advertiser = forms.CharField(
        label=_("Advertiser"),
        max_length=255,
        help_text=_("Their id on the listing site. A new id gets an account."),
    )


class TransferForm(GrantForm):
    advertiser = forms.CharField(
        label=_("To advertiser"), max_length=255, help_text=_("Their id on the listing site.")
    )

    def clean_advertiser(self) -> str:
        return _existing(self.cleaned_data["advertiser"])


class AdjustForm(MovementForm):
    change = forms.IntegerField(
        label=_("Change in credits"),
        min_value=-MAX_WHOLE,
        max_value=MAX_WHOLE,
        help_text=_("A negative number takes credits away."),
    )

    field_order = ["change"]


class AdvertiserForm(forms.Form):
    takes_row = True

    name = forms.CharField(label=_("Name"), max_length=255, required=False)
    is_professional = forms.BooleanField(
        label=_("Professional"), required=False, help_text=_("Professionals can publish an ad with credits.")
    )
    parent = forms.CharField(
        label=_("Parent advertiser"),
        max_length=255,
        required=False,
        help_text=_("Their id. Advertisers of one group can move credits between them."),
    )

    def __init__(self, *args: Any, row: Account, **options: Any) -> None:
        parent = row.parent.advertiser if row.parent else ""
        options["initial"] = {"name": row.name, "is_professional": row.is_professional, "parent": parent}
        super().__init__(*args, **options)

    def clean_parent(self) -> str:
        return self.cleaned_data["parent"] and _existing(self.cleaned_data["parent"])


def _existing(advertiser: str) -> str:
    if not open_accounts().filter(advertiser=advertiser).exists():
        raise forms.ValidationError(_("No advertiser has this id."))
    return advertiser


class DebtFilter(admin.SimpleListFilter):
    title = _("debt")
    parameter_name = "in_debt"

    def lookups(self, request: Any, model_admin: Any) -> list[tuple[str, StrOrPromise]]:
        return [("yes", _("In debt"))]

    def queryset(self, request: Any, rows: QuerySet[Account]) -> QuerySet[Account]:
        return rows.filter(debt__gt=0) if self.value() else rows


def _is_open(account: Account) -> bool:
    return account.closed_at is None


@admin.register(Account)
class AccountAdmin(ServiceAdmin):
    list_display = ["advertiser", "name", "balance", "standing", "group"]
    list_filter = [DebtFilter, "is_professional"]
    url_filters = ["parent"]
    list_select_related = ["parent"]
    facts = ["advertiser", "balance", "standing", "parent", "created_at"]
    search_fields = ["advertiser"]
    search_help_text = _("An advertiser's whole id or name")
    empty_message = _(
        "An account appears when an advertiser first uses credits. You can also grant some now."
    )

    def get_search_results(
        self, request: StaffRequest, rows: QuerySet[Account], typed: str
    ) -> tuple[Any, bool]:
        if typed := typed.strip():
            rows = rows.filter(pk__in=[account.pk for account in accounts_matching(typed, most=1000)])
        return rows, False

    @admin.display(description=_("status"))
    def standing(self, account: Account) -> str:
        if account.debt:
            return badge(_("Owes %(credits)d") % {"credits": account.debt}, "bad")
        if account.closed_at:
            return badge(_("Deleted"))
        return badge(_("Professional"), "info") if account.is_professional else badge(_("Private"))

    @admin.display(description=_("parent"))
    def group(self, account: Account) -> str:
        return str(account.parent or "")

    def panels(self, request: StaffRequest, account: Account) -> list[Panel]:
        figures = [Figure(_("Balance"), account.balance)]
        notices: list[Panel] = []
        if account.debt:
            figures.append(Figure(_("Debt"), account.debt))
            text = _(
                "Credits were spent before their purchase was refunded or disputed. New credits settle this first."
            )
            notices.append(Notice(text, "warning"))
        if account.closed_at:
            notices.append(Notice(_("This account was deleted. It reopens if it receives credits again.")))
        if request.user.has_perm("credits.view_purchase"):
            url = list_url(Purchase, account=account.pk)
            figures.append(Figure(_("Checkouts"), account.purchases.count(), url))
        if request.user.has_perm("credits.view_ad"):
            figures.append(Figure(_("Ads"), account.ads.count(), list_url(Ad, account=account.pk)))
        if children := account.children.count():
            figures.append(Figure(_("Advertisers under it"), children, list_url(Account, parent=account.pk)))
        lines = [statement(request, account)] if request.user.has_perm("credits.view_entry") else []
        return [*notices, Figures(figures), *lines, self.facts_panel(account)]

    @operation(
        _("Grant credits"),
        MOVE,
        per_row=False,
        form=NewGrantForm,
        warning=FOR_GOOD,
        icon="add",
        style="primary",
    )
    def grant_by_id(self, request: StaffRequest, form: forms.Form) -> Done:
        entry = movements.credits_grant(**form.cleaned_data, actor=actor_of(request), now=timezone.now())
        return Done(_("The credits are granted."), entry.account)

    @operation(_("Grant"), MOVE, form=GrantForm, warning=FOR_GOOD, icon="add", style="primary")
    def grant(self, request: StaffRequest, account: Account, form: forms.Form) -> StrOrPromise:
        movements.credits_grant(
            advertiser=account.advertiser, **form.cleaned_data, actor=actor_of(request), now=timezone.now()
        )
        return _("The credits are granted.")

    @operation(_("Adjust"), MOVE, form=AdjustForm, warning=FOR_GOOD, icon="tune", when=_is_open)
    def adjust(self, request: StaffRequest, account: Account, form: forms.Form) -> StrOrPromise:
        movements.balance_adjust(
            account=account, **form.cleaned_data, actor=actor_of(request), now=timezone.now()
        )
        return _("The balance is adjusted.")

    @operation(
        _("Transfer"),
        MOVE,
        form=TransferForm,
        warning=FOR_GOOD,
        icon="swap_horiz",
        when=lambda account: account.balance,
    )
    def transfer(self, request: StaffRequest, account: Account, form: forms.Form) -> StrOrPromise:
        movements.credits_transfer(
            sender=account.advertiser,
            receiver=form.cleaned_data["advertiser"],
            quantity=form.cleaned_data["quantity"],
            within_group=False,
            reason=form.cleaned_data["reason"],
            actor=actor_of(request),
            now=timezone.now(),
        )
        return _("The credits are transferred.")

    @operation(
        _("Write off the debt"),
        MOVE,
        form=MovementForm,
        when=lambda account: account.debt,
        warning=_(
            "The whole debt is forgiven, and later top-ups no longer settle it. This cannot be undone."
        ),
    )
    def write_off(self, request: StaffRequest, account: Account, form: forms.Form) -> StrOrPromise:
        movements.debt_write_off(
            account=account, **form.cleaned_data, actor=actor_of(request), now=timezone.now()
        )
        return _("The debt is written off.")

    @operation(_("Edit"), CHANGE, form=AdvertiserForm, icon="edit", when=_is_open)
    def edit(self, request: StaffRequest, account: Account, form: forms.Form) -> StrOrPromise:
        accounts.advertiser_save(
            advertiser=account.advertiser, changes=form.cleaned_data, actor=actor_of(request)
        )
        return _("Saved.")

    @operation(
        _("Delete"),
        CHANGE,
        form=ReasonForm,
        style="danger",
        when=_is_open,
        warning=_(
            "The balance is forfeited, the ads are withdrawn and their bumps cancelled, and the advertiser "
            "leaves its group. The statement is kept. This cannot be undone."
        ),
    )
    def close(self, request: StaffRequest, account: Account, form: forms.Form) -> StrOrPromise:
        accounts.advertiser_delete(
            account=account, **form.cleaned_data, actor=actor_of(request), now=timezone.now()
        )
        return _("The account is deleted.")
