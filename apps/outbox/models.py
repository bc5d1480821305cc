import uuid

from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.outbox.kinds import JOB_KINDS


class JobState(models.TextChoices):
    WAITING = "waiting", _("Waiting")
    RUNNING = "running", _("Running")
    DONE = "done", _("Done")
    FAILED = "failed", _("Failed")


UNFINISHED = models.Q(state__in=[JobState.WAITING, JobState.RUNNING])


class Job(models.Model):
    """Work to be done later, written in the transaction of the change that causes it."""

    name = models.CharField(_("job"), max_length=100)
    arguments = models.JSONField(_("arguments"), default=dict, encoder=DjangoJSONEncoder)
    key = models.CharField(max_length=255, blank=True)
    lane = models.CharField(max_length=255, blank=True)
    state = models.CharField(_("state"), max_length=10, choices=JobState, default=JobState.WAITING)
    # While the job runs this is the end of its lease, so due and abandoned jobs are found alike.
    run_at = models.DateTimeField(_("next try"), default=timezone.now)
    lease = models.UUIDField(null=True)
    announced_at = models.DateTimeField(null=True)
    attempts = models.PositiveIntegerField(_("attempts"), default=0)
    error = models.TextField(_("last error"), blank=True)
    progress_done = models.BigIntegerField(default=0)
    progress_total = models.BigIntegerField(default=0)
    created_at = models.DateTimeField(_("created"), default=timezone.now)
    finished_at = models.DateTimeField(_("finished"), null=True)

    class Meta:
        verbose_name = _("job")
        verbose_name_plural = _("jobs")
        default_permissions = ["view"]
        permissions = [("retry_job", _("Can retry failed jobs"))]
        constraints = [models.UniqueConstraint(fields=["key"], condition=~models.Q(key=""), name="job_once")]
        indexes = [
            models.Index(fields=["state", "run_at"], name="job_due"),
            models.Index(fields=["lane", "state", "id"], condition=~models.Q(lane=""), name="job_lane"),
        ]

    def __str__(self) -> str:
        kind = JOB_KINDS.get(self.name)
        return str(kind.label) if kind else self.name


class Schedule(models.Model):
    """When a recurring job last started. It is what makes a doubled or missed beat harmless."""

    name = models.CharField(max_length=100, primary_key=True)
    last_started_at = models.DateTimeField()
    last_succeeded_at = models.DateTimeField(null=True)

    class Meta:
        default_permissions = []


class Event(models.Model):
    """Something that happened, recorded with the change itself, for other systems to hear of."""

    public_id = models.UUIDField(default=uuid.uuid4, editable=False)
    type = models.CharField(_("type"), max_length=100)
    data = models.JSONField(_("data"), encoder=DjangoJSONEncoder)
    created_at = models.DateTimeField(_("date"), default=timezone.now)

    class Meta:
        verbose_name = _("event")
        verbose_name_plural = _("events")
        default_permissions = ["view"]

    def __str__(self) -> str:
        return self.type
