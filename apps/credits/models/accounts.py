from django.db import models
from django.db.models import F, Q
from django.db.models.functions import Lower
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.common.database import KeyField


class Account(models.Model):
    """An advertiser. Balance and debt change only together with a ledger entry."""

    advertiser = KeyField(_("advertiser"), max_length=255)
    name = models.CharField(_("name"), max_length=255, blank=True)
    is_professional = models.BooleanField(_("professional"), default=False)
    parent = models.ForeignKey(
        "self", models.PROTECT, null=True, related_name="children", verbose_name=_("parent")
    )
    # Unindexed, so that PostgreSQL can update it in place.
    balance = models.BigIntegerField(_("balance"), default=0)
    # Credits that were spent before their purchase was refunded.
    debt = models.BigIntegerField(_("debt"), default=0)
    created_at = models.DateTimeField(_("created"), default=timezone.now)
    closed_at = models.DateTimeField(_("deleted"), null=True)

    class Meta:
        verbose_name = _("account")
        verbose_name_plural = _("accounts")
        default_permissions = ["view", "change"]
        permissions = [("move_credits", _("Can grant, adjust, transfer and refund credits"))]
        constraints = [
            models.UniqueConstraint(fields=["advertiser"], name="account_per_advertiser"),
            models.CheckConstraint(condition=Q(balance__gte=0, debt__gte=0), name="account_not_negative"),
            models.CheckConstraint(condition=Q(closed_at=None) | Q(balance=0), name="account_closed_empty"),
            models.CheckConstraint(condition=~Q(parent=F("id")), name="account_not_own_parent"),
        ]
        indexes = [
            models.Index(fields=["id"], condition=Q(debt__gt=0), name="account_in_debt"),
            models.Index(Lower("name"), name="account_by_name"),
        ]

    def __str__(self) -> str:
        return f"{self.name} ({self.advertiser})" if self.name else self.advertiser
