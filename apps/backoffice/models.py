from django.conf import settings
from django.db import models
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext_lazy as _

from apps.outbox.models import Job


class Export(models.Model):
    """A file that a job writes for one staff member."""

    name = models.CharField(_("file"), max_length=150)
    owner = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    # Checked again at each download, since the owner may have lost it since.
    permission = models.CharField(max_length=100)
    # The row whose history shows the downloads.
    source_type = models.CharField(max_length=100, blank=True)
    source_id = models.CharField(max_length=255, blank=True)
    job = models.ForeignKey(Job, models.SET_NULL, null=True, related_name="+")
    file = models.FileField(upload_to="exports", max_length=255, blank=True)
    created_at = models.DateTimeField(_("requested"), default=timezone.now)

    class Meta:
        verbose_name = _("export")
        verbose_name_plural = _("exports")
        default_permissions = []

    def __str__(self) -> str:
        return self.name


class Reconciliation(models.Model):
    created_at = models.DateTimeField(_("date"), default=timezone.now)
    differences = models.JSONField(_("differences"), default=list)

    class Meta:
        verbose_name = _("reconciliation")
        verbose_name_plural = _("reconciliations")
        default_permissions = ["view"]

    def __str__(self) -> str:
        return date_format(timezone.localtime(self.created_at), "DATETIME_FORMAT")
