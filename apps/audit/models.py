from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.audit.actions import LABELS
from apps.audit.actors import Actor


class AppendOnly(models.Model):
    """Every `migrate` gives a subclass's table triggers that refuse UPDATE, DELETE and TRUNCATE."""

    class Meta:
        abstract = True


@dataclass(frozen=True)
class TrailLine:
    at: datetime
    actor: Actor
    action: str
    object_type: str
    object_id: str
    reason: str = ""
    before: dict[str, Any] = field(default_factory=dict)
    after: dict[str, Any] = field(default_factory=dict)


class TrailRow(AppendOnly):
    """A row that says who did what and why. Every subclass shows in the audit trail."""

    created_at = models.DateTimeField(_("date"), default=timezone.now, db_index=True)
    actor_kind = models.CharField(max_length=50)
    actor_id = models.CharField(max_length=255, blank=True)
    actor_staff_id = models.BigIntegerField(null=True, blank=True)
    reason = models.TextField(_("reason"), blank=True)

    class Meta:
        abstract = True

    @property
    def actor(self) -> Actor:
        return Actor(self.actor_kind, self.actor_id, self.actor_staff_id)

    @classmethod
    def about(cls, row: models.Model) -> models.Q | None:
        """Which of these rows belong to the history of `row`; None if none can."""
        raise NotImplementedError

    def as_line(self) -> TrailLine:
        """This row in the trail's terms. It must make no query."""
        raise NotImplementedError


class AuditEntry(TrailRow):
    action = models.CharField(_("action"), max_length=100)
    object_type = models.CharField(max_length=100)
    object_id = models.CharField(max_length=255)
    before = models.JSONField(default=dict, encoder=DjangoJSONEncoder)
    after = models.JSONField(default=dict, encoder=DjangoJSONEncoder)

    class Meta:
        verbose_name = _("audit entry")
        verbose_name_plural = _("audit trail")
        default_permissions = ["view"]
        indexes = [
            models.Index(fields=["object_type", "object_id", "created_at"], name="audit_by_object"),
            models.Index(
                fields=["actor_staff_id", "created_at"],
                condition=models.Q(actor_staff_id__isnull=False),
                name="audit_by_staff",
            ),
        ]

    @classmethod
    def about(cls, row: models.Model) -> models.Q:
        return models.Q(object_type=row._meta.label_lower, object_id=str(row.pk))

    def as_line(self) -> TrailLine:
        return TrailLine(
            at=self.created_at,
            actor=self.actor,
            action=str(LABELS.get(self.action, self.action)),
            object_type=self.object_type,
            object_id=self.object_id,
            reason=self.reason,
            before=self.before,
            after=self.after,
        )
