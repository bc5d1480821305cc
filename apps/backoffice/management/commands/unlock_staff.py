from argparse import ArgumentParser
from typing import Any

from django.contrib.auth.models import User
from django.core.management import CommandError

from apps.access.staff import staff_unlock
from apps.access.two_factor import two_factor_disable
from apps.audit.actors import COMMAND_LINE
from apps.backoffice.management.base import OperatorCommand


class Command(OperatorCommand):
    help = "Let a staff member log in again after too many wrong passwords, or a lost authenticator."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("username")
        parser.add_argument(
            "--reset-two-factor", action="store_true", help="Also remove their second factor."
        )

    def handle(self, *, username: str, reset_two_factor: bool, **options: Any) -> None:
        user = User.objects.filter(username=username).first()
        if user is None:
            raise CommandError(f"No staff member is named {username!r}.")
        staff_unlock(user=user, actor=COMMAND_LINE)
        if reset_two_factor:
            two_factor_disable(user=user, actor=COMMAND_LINE)
        self.stdout.write(f"{username} is unlocked.")
