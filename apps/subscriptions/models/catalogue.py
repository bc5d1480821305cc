from decimal import Decimal

from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from apps.common.money import Money

# The one currency that Wave and Orange Money move in Senegal.
CURRENCY = "XOF"
DAILY = "daily"


def xof(amount: int) -> Money:
    return Money(amount, CURRENCY)


class Plan(models.Model):
    type = models.SlugField(_("identifier"), unique=True)
    name = models.CharField(_("name"), max_length=60)
    price_minor = models.PositiveIntegerField(_("price"))
    currency = models.CharField(_("currency"), max_length=3, default=CURRENCY)
    days = models.PositiveIntegerField(_("length in days"))
    features = models.JSONField(_("features"), default=list, blank=True)
    advertised_saving = models.PositiveSmallIntegerField(_("advertised saving in percent"), default=0)
    is_available = models.BooleanField(_("on sale"), default=True)

    class Meta:
        verbose_name = _("plan")
        verbose_name_plural = _("plans")
        default_permissions = ["view", "change"]
        constraints = [
            models.CheckConstraint(condition=Q(price_minor__gt=0, days__gt=0), name="plan_costs_and_lasts")
        ]

    def __str__(self) -> str:
        return self.name

    def saving(self, daily: "Plan") -> int:
        return max(daily.price_minor * self.days - self.price_minor, 0)

    def true_saving_percent(self, daily: "Plan") -> int:
        return xof(100).times(Decimal(self.saving(daily)) / (daily.price_minor * self.days)).minor


class Rules(models.Model):
    """The couriers' ride cap and bonus thresholds. There is one row."""

    max_daily_rides = models.PositiveIntegerField(_("most rides a day"), default=20)
    min_rides = models.PositiveIntegerField(_("rides needed for a bonus"), default=10)
    min_earnings_minor = models.PositiveIntegerField(_("earnings needed for a bonus"), default=5000)
    cash_percent = models.PositiveIntegerField(_("cash bonus in percent of earnings"), default=10)
    free_time_rides = models.PositiveIntegerField(_("rides needed for free time"), default=15)
    free_hours = models.PositiveIntegerField(_("free hours"), default=24)
    weekly_budget_minor = models.PositiveBigIntegerField(_("weekly cash budget"), null=True, blank=True)
    currency = models.CharField(_("currency"), max_length=3, default=CURRENCY)

    class Meta:
        verbose_name = verbose_name_plural = _("courier rules")
        default_permissions = ["view", "change"]
        constraints = [
            models.CheckConstraint(condition=Q(id=1), name="rules_single"),
            models.CheckConstraint(condition=Q(free_time_rides__gte=F("min_rides")), name="rules_in_order"),
        ]

    def __str__(self) -> str:
        return str(_("Courier rules"))

    @classmethod
    def current(cls) -> "Rules":
        return cls.objects.get(pk=1)
