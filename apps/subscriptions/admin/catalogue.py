from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet, Subquery
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from apps.backoffice.model_admin import ServiceAdmin
from apps.backoffice.panels import badge
from apps.backoffice.screens import Done, StaffRequest, actor_of, operation
from apps.common.money import Money
from apps.subscriptions.admin.base import SingleRowAdmin
from apps.subscriptions.models import DAILY, Plan, Rules, xof
from apps.subscriptions.services.catalogue import plan_save, rules_save

CHANGE_PLAN = "subscriptions.change_plan"
MOST_FRANCS = 10**9


class PlanForm(forms.ModelForm):
    price_minor = forms.IntegerField(label=_("Price in XOF"), min_value=1, max_value=MOST_FRANCS)
    days = forms.IntegerField(label=_("Length in days"), min_value=1, max_value=3660)
    features = forms.CharField(
        label=_("Features"),
        widget=forms.Textarea({"rows": 6}),
        max_length=2000,
        required=False,
        help_text=_("One on each line, as drivers read them."),
    )
    advertised_saving = forms.IntegerField(
        label=_("Advertised saving in percent"), min_value=0, max_value=100
    )

    class Meta:
        model = Plan
        fields = ["type", "name", "price_minor", "days", "features", "advertised_saving", "is_available"]

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.initial["features"] = "\n".join(self.instance.features)
        # Apps name the plan by it.
        self.fields["type"].disabled = self.instance.pk is not None

    def clean_features(self) -> list[str]:
        return [line.strip() for line in self.cleaned_data["features"].splitlines() if line.strip()]


class RulesForm(forms.Form):
    takes_row = True

    max_daily_rides = forms.IntegerField(label=_("Most rides a day"), min_value=1, max_value=1000)
    min_rides = forms.IntegerField(label=_("Rides needed for a bonus"), min_value=1, max_value=7000)
    min_earnings_minor = forms.IntegerField(
        label=_("Earnings needed for a bonus, in XOF"), min_value=0, max_value=MOST_FRANCS
    )
    cash_percent = forms.IntegerField(
        label=_("Cash bonus in percent of earnings"), min_value=1, max_value=100
    )
    free_time_rides = forms.IntegerField(label=_("Rides needed for free time"), min_value=1, max_value=7000)
    free_hours = forms.IntegerField(label=_("Free hours"), min_value=1, max_value=168)
    weekly_budget_minor = forms.IntegerField(
        label=_("Weekly cash budget in XOF"),
        min_value=0,
        max_value=10**12,
        required=False,
        help_text=_("A week above it waits for an Approver. Leave it empty for no limit."),
    )

    def __init__(self, *args: Any, row: Rules, **options: Any) -> None:
        super().__init__(*args, **options)
        self.initial = {name: getattr(row, name) for name in self.fields}


@admin.register(Plan)
class PlanAdmin(ServiceAdmin):
    list_display = ["name", "type", "price", "days", "saving", "is_available"]
    facts = ["type", "price", "days", "saving", "features", "is_available"]
    ordering = ["days", "pk"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Plan]:
        daily_price = Subquery(Plan.objects.filter(type=DAILY).values("price_minor"))
        return super().get_queryset(request).annotate(daily_price=daily_price)

    @admin.display(description=_("price"))
    def price(self, plan: Plan) -> Money:
        return xof(plan.price_minor)

    @admin.display(description=_("saving"))
    def saving(self, plan: Any) -> str:
        figures = {
            "advertised": plan.advertised_saving,
            "true": plan.true_saving_percent(Plan(price_minor=plan.daily_price)),
        }
        if figures["advertised"] == figures["true"]:
            return _("%(true)d percent") % figures
        return badge(_("Advertised as %(advertised)d percent, but really %(true)d") % figures, "warning")

    @operation(_("Add a plan"), CHANGE_PLAN, per_row=False, form=PlanForm, icon="add", style="primary")
    def add(self, request: StaffRequest, form: forms.Form) -> Done:
        return self.edit(request, None, form)

    @operation(
        _("Edit"),
        CHANGE_PLAN,
        form=PlanForm,
        icon="edit",
        warning=_("Subscriptions already bought keep their terms."),
    )
    def edit(self, request: StaffRequest, existing: Plan | None, form: forms.Form) -> Done:
        return Done(_("Saved."), plan_save(existing=existing, **form.cleaned_data, actor=actor_of(request)))


@admin.register(Rules)
class RulesAdmin(SingleRowAdmin):
    facts = [
        "max_daily_rides",
        "min_rides",
        "min_earnings",
        "cash_percent",
        "free_time_rides",
        "free_hours",
        "budget",
    ]

    @admin.display(description=_("earnings needed for a bonus"))
    def min_earnings(self, rules: Rules) -> Money:
        return xof(rules.min_earnings_minor)

    @admin.display(description=_("weekly cash budget"))
    def budget(self, rules: Rules) -> Money | StrOrPromise:
        return _("No limit") if rules.weekly_budget_minor is None else xof(rules.weekly_budget_minor)

    @operation(
        _("Edit"),
        "subscriptions.change_rules",
        form=RulesForm,
        icon="edit",
        warning=_(
            "Bonuses follow from the next calculation, and dispatch's cap from each courier's next plan."
        ),
    )
    def edit(self, request: StaffRequest, rules: Rules, form: forms.Form) -> StrOrPromise:
        rules_save(**form.cleaned_data, actor=actor_of(request))
        return _("Saved.")
