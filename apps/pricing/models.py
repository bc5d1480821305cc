from datetime import datetime
from decimal import Decimal
from typing import Any

from django.db import models
from django.db.models import F, Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.audit.models import TrailLine, TrailRow
from apps.common.database import KeyField
from apps.common.money import Money

LONGEST_ARTICLE_ID = 255
LONGEST_CODE = 64
PERCENTAGE_PLACES = 6

_ENDS_AFTER_START = Q(ends_at=None) | Q(ends_at__gt=F("starts_at"))


def covers(moment: datetime) -> Q:
    """Prices or discounts whose own period holds the moment."""
    return Q(starts_at__lte=moment) & (Q(ends_at=None) | Q(ends_at__gt=moment))


class CatalogState(models.TextChoices):
    UNCHECKED = "unchecked", _("Not checked")
    CONFIRMED = "confirmed", _("Confirmed")
    REJECTED = "rejected", _("Rejected")


class Article(models.Model):
    """Made by its first price or discount. Its row is the lock for both."""

    key = KeyField(_("article"), max_length=LONGEST_ARTICLE_ID)
    catalog_state = models.CharField(
        _("Catalog check"), max_length=10, choices=CatalogState, default=CatalogState.UNCHECKED
    )
    # What the neighbours were last told, and when that may next become untrue. Look-ups use neither.
    announced_price = models.ForeignKey(
        "Price", models.DO_NOTHING, null=True, related_name="+", db_index=False, db_constraint=False
    )
    review_at = models.DateTimeField(null=True)
    created_at = models.DateTimeField(_("created"), default=timezone.now)

    class Meta:
        verbose_name = _("article")
        verbose_name_plural = _("articles")
        default_permissions = ["view"]
        permissions = [("check_article", _("Can ask Catalog about an article"))]
        constraints = [models.UniqueConstraint(fields=["key"], name="article_key_unique")]
        indexes = [
            models.Index(fields=["review_at"], condition=Q(review_at__isnull=False), name="article_review"),
            models.Index(fields=["id"], condition=Q(catalog_state="rejected"), name="article_rejected"),
        ]

    def __str__(self) -> str:
        return self.key


def _article(related_name: str, **options: Any) -> Any:
    """Points at the outside id, so that `article_id` is that id and a look-up needs no join."""
    return models.ForeignKey(
        Article,
        models.PROTECT,
        to_field="key",
        related_name=related_name,
        verbose_name=_("article"),
        **options,
    )


class Price(TrailRow):
    """One entry, never changed. It stops counting when a Withdrawal points at it."""

    article = _article("prices", db_index=False)
    amount_minor = models.BigIntegerField(_("price"))
    currency = models.CharField(_("currency"), max_length=3)
    starts_at = models.DateTimeField(_("from"), db_index=True)
    ends_at = models.DateTimeField(_("until"), null=True)

    article_id: str

    class Meta:
        verbose_name = _("price")
        verbose_name_plural = _("prices")
        default_permissions = ["view", "change"]
        constraints = [
            models.CheckConstraint(condition=Q(amount_minor__gte=0), name="price_not_negative"),
            models.CheckConstraint(condition=_ENDS_AFTER_START, name="price_ends_after_start"),
        ]
        indexes = [
            models.Index(fields=["article", "starts_at", "id"], name="price_on_date"),
            models.Index(fields=["ends_at"], condition=Q(ends_at__isnull=False), name="price_ends"),
        ]

    def __str__(self) -> str:
        return _("%(article)s at %(price)s") % {"article": self.article_id, "price": self.amount}

    @property
    def amount(self) -> Money:
        return Money(self.amount_minor, self.currency)

    @property
    def is_withdrawn(self) -> bool:
        return hasattr(self, "withdrawal")

    @classmethod
    def about(cls, row: models.Model) -> Q | None:
        if isinstance(row, Article):
            return Q(article_id=row.key)
        return Q(pk=row.pk) if isinstance(row, Price) else None

    def as_line(self) -> TrailLine:
        after = {"amount_minor": self.amount_minor, "starts_at": self.starts_at, "ends_at": self.ends_at}
        action = str(_("Price entered"))
        return TrailLine(
            self.created_at, self.actor, action, "pricing.price", str(self.pk), self.reason, after=after
        )


class Withdrawal(TrailRow):
    """A price was deleted or, when there is a replacement, corrected."""

    price = models.OneToOneField(Price, models.PROTECT, verbose_name=_("price"))
    replacement = models.OneToOneField(
        Price, models.PROTECT, null=True, related_name="correction", verbose_name=_("replacement")
    )

    class Meta:
        verbose_name = _("price withdrawal")
        verbose_name_plural = _("price withdrawals")
        default_permissions = []

    @classmethod
    def about(cls, row: models.Model) -> Q | None:
        if isinstance(row, Article):
            return Q(price__article_id=row.key)
        return Q(price=row) | Q(replacement=row) if isinstance(row, Price) else None

    def as_line(self) -> TrailLine:
        action = str(_("Price corrected") if self.replacement_id else _("Price deleted"))
        return TrailLine(
            self.created_at, self.actor, action, "pricing.price", str(self.price_id), self.reason
        )


class Discount(models.Model):
    article = _article("discounts", db_index=False)
    code = models.CharField(_("code"), max_length=LONGEST_CODE)
    # Stays taken after a deletion, so that an old code never gives a new discount.
    folded_code = KeyField(max_length=LONGEST_CODE)
    percentage = models.DecimalField(
        _("fraction off"), max_digits=PERCENTAGE_PLACES + 1, decimal_places=PERCENTAGE_PLACES, null=True
    )
    amount_minor = models.BigIntegerField(_("amount off"), null=True)
    currency = models.CharField(_("currency"), max_length=3)
    starts_at = models.DateTimeField(_("from"), db_index=True)
    ends_at = models.DateTimeField(_("until"), null=True)
    deleted_at = models.DateTimeField(_("deleted"), null=True)
    # Whether the neighbours were last told that it is in force, and when that may next become untrue.
    is_announced = models.BooleanField(default=False)
    review_at = models.DateTimeField(null=True)
    created_at = models.DateTimeField(_("created"), default=timezone.now)

    article_id: str

    class Meta:
        verbose_name = _("discount")
        verbose_name_plural = _("discounts")
        default_permissions = ["view", "change"]
        constraints = [
            models.CheckConstraint(
                condition=Q(percentage__isnull=False, percentage__gt=0, percentage__lte=1, amount_minor=None)
                | Q(amount_minor__isnull=False, amount_minor__gt=0, percentage=None),
                name="discount_has_one_kind",
            ),
            models.CheckConstraint(condition=_ENDS_AFTER_START, name="discount_ends_after_start"),
            models.UniqueConstraint(fields=["folded_code"], name="discount_code_unique"),
        ]
        indexes = [
            models.Index(fields=["article", "starts_at", "id"], name="discount_on_date"),
            models.Index(fields=["ends_at"], condition=Q(ends_at__isnull=False), name="discount_ends"),
            models.Index(fields=["review_at"], condition=Q(review_at__isnull=False), name="discount_review"),
        ]

    def __str__(self) -> str:
        return self.code

    @property
    def amount(self) -> Money | None:
        return None if self.amount_minor is None else Money(self.amount_minor, self.currency)

    def is_in_force(self, moment: datetime) -> bool:
        has_ended = self.ends_at is not None and self.ends_at <= moment
        return self.deleted_at is None and self.starts_at <= moment and not has_ended

    def applied_to(self, price: Money) -> Money:
        off = self.amount or price.times(self.percentage or Decimal(0))
        return Money(max(0, price.minor - off.minor), price.currency)
