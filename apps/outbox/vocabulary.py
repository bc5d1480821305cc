from celery.schedules import crontab
from django.utils.translation import gettext_lazy as _

from apps.audit.actions import Action
from apps.outbox.kinds import JobKind

JOB_RETRIED = Action("outbox.job_retried", _("Retried"))

FORGET_OLD_JOBS = JobKind(
    "outbox.forget_old_jobs", _("Forget old finished jobs"), schedule=crontab(hour=4, minute=0)
)
