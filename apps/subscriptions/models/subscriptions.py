import secrets
from datetime import datetime

from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from apps.common.database import KeyField
from apps.common.money import Money
from apps.subscriptions.models.catalogue import CURRENCY
from apps.subscriptions.models.drivers import Driver, Method, Vehicle


class Status(models.TextChoices):
    PENDING = "pending", _("Awaiting payment")
    SCHEDULED = "scheduled", _("Upcoming")
    ACTIVE = "active", _("Active")
    EXPIRED = "expired", _("Ended")
    CANCELLED = "cancelled", _("Cancelled")


class Origin(models.TextChoices):
    PURCHASE = "purchase", _("Bought")
    BONUS = "bonus", _("Bonus")
    HISTORY = "history", _("Imported")


class Subscription(models.Model):
    """One period of a plan, with the terms it was bought on. It has no dates until it is paid."""

    ID_PREFIX = "sub_"

    driver = models.ForeignKey(
        Driver, models.PROTECT, related_name="subscriptions", db_index=False, verbose_name=_("driver")
    )
    origin = models.CharField(_("origin"), max_length=10, choices=Origin)
    plan_type = models.CharField(_("plan identifier"), max_length=50)
    plan_name = models.CharField(_("plan"), max_length=60)
    price_minor = models.PositiveIntegerField(_("price"))
    currency = models.CharField(_("currency"), max_length=3, default=CURRENCY)
    days = models.PositiveIntegerField(_("length in days"))
    features = models.JSONField(_("features"), default=list)
    vehicle_type = models.CharField(_("vehicle"), max_length=10, choices=Vehicle)
    # Kept for a car too, whose driver may change to a motorbike while it runs.
    max_daily_rides = models.PositiveIntegerField(_("most rides a day"))
    starts_at = models.DateTimeField(_("starts"), null=True)
    ends_at = models.DateTimeField(_("ends"), null=True, db_index=True)
    auto_renew = models.BooleanField(_("auto-renew"), default=False)
    # When to open the next payment; empty once that is done.
    renew_at = models.DateTimeField(null=True)
    is_automatic_renewal = models.BooleanField(_("opened by auto-renew"), default=False)
    cancelled_at = models.DateTimeField(_("cancelled"), null=True)
    # A driver's own words may name people, so they stay out of the audit trail.
    cancel_reason = models.CharField(_("driver's reason"), max_length=500, blank=True)

    class Meta:
        verbose_name = _("subscription")
        verbose_name_plural = _("subscriptions")
        default_permissions = ["view", "change"]
        permissions = [("view_plans_report", _("Can see the plans report"))]
        constraints = [
            models.UniqueConstraint(
                fields=["driver"], condition=Q(starts_at=None, cancelled_at=None), name="one_open_purchase"
            ),
            models.CheckConstraint(
                condition=Q(starts_at=None, ends_at=None)
                | Q(starts_at__isnull=False, ends_at__isnull=False, ends_at__gte=F("starts_at")),
                name="subscription_dates_in_order",
            ),
        ]
        indexes = [
            models.Index(fields=["driver", "ends_at"], name="subscription_by_driver"),
            models.Index(fields=["renew_at"], condition=Q(renew_at__isnull=False), name="renewal_due"),
        ]

    def __str__(self) -> str:
        return self.public_id

    @property
    def public_id(self) -> str:
        return f"{self.ID_PREFIX}{self.pk}"

    @property
    def price(self) -> Money:
        return Money(self.price_minor, self.currency)

    def status_at(self, now: datetime) -> Status:
        """A cancelled subscription stays active for the time that was paid."""
        if self.starts_at is None or self.ends_at is None:
            return Status.CANCELLED if self.cancelled_at else Status.PENDING
        if now >= self.ends_at:
            return Status.CANCELLED if self.cancelled_at else Status.EXPIRED
        return Status.SCHEDULED if now < self.starts_at else Status.ACTIVE


class PaymentStatus(models.TextChoices):
    PENDING = "pending", _("Pending")
    COMPLETED = "completed", _("Paid")
    EXPIRED = "expired", _("Expired")
    CANCELLED = "cancelled", _("Cancelled")


def new_payment_id() -> str:
    # Random, because providers remember it for longer than a restored database would.
    return f"{Payment.ID_PREFIX}{secrets.token_hex(12)}"


class Payment(models.Model):
    ID_PREFIX = "pay_"

    public_id = KeyField(_("payment id"), max_length=30, unique=True, default=new_payment_id)
    subscription = models.OneToOneField(
        Subscription, models.PROTECT, related_name="payment", verbose_name=_("subscription")
    )
    driver = models.ForeignKey(Driver, models.PROTECT, related_name="payments", verbose_name=_("driver"))
    amount_minor = models.PositiveIntegerField(_("amount"))
    currency = models.CharField(_("currency"), max_length=3, default=CURRENCY)
    method = models.CharField(_("payment method"), max_length=20, choices=Method)
    phone = models.CharField(_("phone"), max_length=20, blank=True)
    status = models.CharField(
        _("status"), max_length=10, choices=PaymentStatus, default=PaymentStatus.PENDING
    )
    needs_staff = models.BooleanField(_("waits for staff"), default=False)
    problem = models.CharField(_("problem"), max_length=255, blank=True)
    # Whether the driver has been sent the link of an automatic renewal.
    is_announced = models.BooleanField(default=False)
    link_id = models.CharField(max_length=255, blank=True)
    link_url = models.TextField(_("payment link"), blank=True)
    link_expires_at = models.DateTimeField(_("link expires"), null=True)
    # When to ask the provider next; empty once its link can no longer be paid.
    poll_at = models.DateTimeField(null=True)
    reference = KeyField(_("reference"), max_length=255, blank=True)
    is_confirmed_by_staff = models.BooleanField(_("confirmed by staff"), default=False)
    initiated_at = models.DateTimeField(_("opened"), db_index=True)
    completed_at = models.DateTimeField(_("paid"), null=True, db_index=True)

    class Meta:
        verbose_name = _("payment")
        verbose_name_plural = _("payments")
        default_permissions = ["view"]
        permissions = [("confirm_payment", _("Can confirm drivers' payments"))]
        constraints = [
            models.CheckConstraint(
                condition=Q(status="completed", completed_at__isnull=False)
                | (~Q(status="completed") & Q(completed_at=None)),
                name="payment_dated_when_paid",
            )
        ]
        indexes = [
            models.Index(fields=["poll_at"], condition=Q(poll_at__isnull=False), name="payment_to_poll"),
            models.Index(fields=["id"], condition=Q(needs_staff=True), name="payment_for_staff"),
            models.Index(fields=["reference"], name="payment_by_reference"),
        ]

    def __str__(self) -> str:
        return self.public_id

    @property
    def amount(self) -> Money:
        return Money(self.amount_minor, self.currency)
