from typing import Any

from django.core.management import CommandError

from apps.backoffice.management.base import OperatorCommand
from apps.backoffice.reconciliation import reconcile


class Command(OperatorCommand):
    help = "Check every stored total against its rows. Exits 1, naming each difference, if any is found."

    def handle(self, **options: Any) -> None:
        differences = reconcile().differences
        for difference in differences:
            self.stdout.write(difference)
        if differences:
            raise CommandError(f"Differences found: {len(differences)}.")
        self.stdout.write("Every total agrees with its rows.")
