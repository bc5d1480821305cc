from typing import Any

from django.core.management import BaseCommand

from apps.backoffice.installation import prepare


class Command(BaseCommand):
    help = "Migrate, and install roles and default catalogues. `serve` does this itself."

    def handle(self, **options: Any) -> None:
        for note in prepare():
            self.stdout.write(note)
