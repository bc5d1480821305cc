from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from apps.common.money import Money


class FeatureType(models.TextChoices):
    PUBLISH = "publish", _("Publish one ad")
    VIDEO = "video", _("Video")
    TOP_1X = "top_1x", _("Back to the top, once")
    TOP_4X = "top_4x", _("Back to the top, four weeks running")
    FEATURED_3 = "a_la_une_3", _("Featured for 3 days")
    FEATURED_7 = "a_la_une_7", _("Featured for 7 days")
    FEATURED_30 = "a_la_une_30", _("Featured for 30 days")
    PICS_20 = "pics_20", _("20 more photos")
    PICS_50 = "pics_50", _("50 more photos")


BOOSTS = [value for value in FeatureType.values if value != FeatureType.PUBLISH]


class Feature(models.Model):
    slug = models.CharField(_("feature"), max_length=30, choices=FeatureType, unique=True)
    cost = models.PositiveIntegerField(_("cost in credits"))

    class Meta:
        verbose_name = _("feature cost")
        verbose_name_plural = _("feature costs")
        default_permissions = ["view", "change"]
        constraints = [models.CheckConstraint(condition=Q(cost__gte=1), name="feature_costs_credits")]

    def __str__(self) -> str:
        return self.get_slug_display()


class Pack(models.Model):
    """The mirror of a Stripe price."""

    price_id = models.CharField(_("Stripe price"), max_length=255, unique=True)
    name = models.CharField(_("name"), max_length=255)
    credits = models.PositiveIntegerField(_("credits"))
    price_minor = models.BigIntegerField(_("price"))
    currency = models.CharField(_("currency"), max_length=3)
    is_on_sale = models.BooleanField(_("on sale"), default=True)

    class Meta:
        verbose_name = _("pack")
        verbose_name_plural = _("packs")
        default_permissions = ["view"]
        permissions = [("sync_packs", _("Can sync packs with Stripe"))]
        constraints = [models.CheckConstraint(condition=Q(credits__gte=1), name="pack_gives_credits")]

    def __str__(self) -> str:
        return self.name

    @property
    def price(self) -> Money:
        return Money(self.price_minor, self.currency)


class SkipReason(models.TextChoices):
    ARCHIVED = "archived", _("The price or its product is archived.")
    RECURRING = "recurring", _("It is a subscription, not a one-time price.")
    NOT_EUR = "not_eur", _("It is not in EUR.")
    NO_AMOUNT = "no_amount", _("It has no fixed amount for one unit.")
    NO_QUANTITY = "no_quantity", _("The price has no “quantity” in its metadata.")
    BAD_QUANTITY = "bad_quantity", _("Its “quantity” is not a whole number from 1 up.")


class SkippedPrice(models.Model):
    """A price that the last sync made no pack of."""

    price_id = models.CharField(max_length=255, unique=True)
    name = models.CharField(max_length=255)
    reason = models.CharField(max_length=20, choices=SkipReason)

    class Meta:
        default_permissions = []
