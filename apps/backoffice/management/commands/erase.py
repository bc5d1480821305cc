from argparse import ArgumentParser
from collections.abc import Callable
from typing import Any

from django.core.management import CommandError
from django.utils import timezone

from apps.audit.actors import COMMAND_LINE
from apps.backoffice.management.base import OperatorCommand
from apps.backoffice.registry import installed_sections
from apps.backoffice.vocabulary import DELETE_FILES
from apps.outbox.jobs import due_jobs
from apps.outbox.runner import job_run


class Command(OperatorCommand):
    help = "Erase a person's details for good. The books keep their amounts."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("kind", choices=list(_erasers()))
        parser.add_argument(
            "identifier", help="A student's e-mail, a driver's id, or PARK_ID/DRIVER_PROFILE_ID."
        )
        parser.add_argument("--reason", required=True, help="It stays in the audit trail: name no one.")

    def handle(self, *, kind: str, identifier: str, reason: str, **options: Any) -> None:
        if not reason.strip():
            raise CommandError("--reason cannot be empty.")
        _erasers()[kind](identifier, reason=reason.strip(), actor=COMMAND_LINE, now=timezone.now())
        # Here and now, since no worker may be running.
        for job in due_jobs(timezone.now()).filter(name=DELETE_FILES.name):
            job_run(job.pk)
        self.stdout.write("Erased.")


def _erasers() -> dict[str, Callable[..., object]]:
    # A domain that is switched off keeps its data, so its people can be erased too.
    return {kind: erase for domain in installed_sections().values() for kind, erase in domain.erasers.items()}
