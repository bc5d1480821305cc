from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from apps.common.database import KeyField
from apps.credits.models.accounts import Account


class AdStatus(models.TextChoices):
    DRAFT = "draft", _("Draft")
    PUBLISHED = "published", _("Published")
    WITHDRAWN = "withdrawn", _("Withdrawn")


class Ad(models.Model):
    """An ad of the listing site, with the visibility that credits bought for it."""

    public_id = KeyField(_("ad"), max_length=255)
    account = models.ForeignKey(Account, models.PROTECT, related_name="ads", verbose_name=_("account"))
    status = models.CharField(_("status"), max_length=10, choices=AdStatus)
    make = models.CharField(_("make"), max_length=100, blank=True)
    model = models.CharField(_("model"), max_length=100, blank=True)
    published_at = models.DateTimeField(_("publication date"), null=True)
    featured_until = models.DateTimeField(_("featured until"), null=True)
    extra_photos = models.PositiveIntegerField(_("extra photos"), default=0)
    has_video = models.BooleanField(_("video"), default=False)
    # Folded here, because SQLite ignores letter case in ASCII alone. Folding can triple the length.
    make_key = models.CharField(max_length=300, blank=True)
    model_key = models.CharField(max_length=300, blank=True)

    class Meta:
        verbose_name = _("ad")
        verbose_name_plural = _("ads")
        default_permissions = ["view"]
        constraints = [models.UniqueConstraint(fields=["public_id"], name="ad_once")]
        indexes = [
            models.Index(
                fields=["featured_until"], condition=Q(featured_until__isnull=False), name="ad_featured"
            ),
            models.Index(
                fields=["make_key", "model_key", "featured_until"],
                condition=Q(featured_until__isnull=False),
                name="ad_featured_by_model",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.make} {self.model} ({self.public_id})" if self.make else self.public_id


class BumpState(models.TextChoices):
    SCHEDULED = "scheduled", _("Scheduled")
    DONE = "done", _("Done")
    SKIPPED = "skipped", _("Skipped: the ad was not published")
    CANCELLED = "cancelled", _("Cancelled")


class Bump(models.Model):
    """One of the four moves to the top that `top_4x` buys."""

    ad = models.ForeignKey(Ad, models.PROTECT, related_name="bumps", verbose_name=_("ad"))
    entry = models.ForeignKey(
        "credits.Entry", models.PROTECT, related_name="bumps", verbose_name=_("paid by")
    )
    due_at = models.DateTimeField(_("due"))
    state = models.CharField(_("state"), max_length=10, choices=BumpState, default=BumpState.SCHEDULED)

    class Meta:
        verbose_name = _("scheduled bump")
        verbose_name_plural = _("scheduled bumps")
        default_permissions = ["view"]
        indexes = [models.Index(fields=["state", "id"], name="bump_by_state")]

    def __str__(self) -> str:
        return _("Bump %(number)s") % {"number": self.pk}
