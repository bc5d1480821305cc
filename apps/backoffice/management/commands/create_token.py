from argparse import ArgumentParser
from typing import Any

from django.contrib.auth.models import User
from django.core.management import CommandError

from apps.access.tokens import token_create
from apps.audit.actors import COMMAND_LINE
from apps.backoffice.management.base import OperatorCommand


class Command(OperatorCommand):
    help = "Create an API token and print it. It cannot be shown again."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--name", required=True)
        parser.add_argument(
            "--scope", required=True, action="extend", nargs="+", help="DOMAIN:LEVEL; repeats."
        )
        parser.add_argument("--subject", default="", help="Whom a user scope stands for.")
        parser.add_argument("--owner", metavar="USERNAME", help="The staff member it acts for.")

    def handle(self, *, name: str, scope: list[str], subject: str, owner: str | None, **options: Any) -> None:
        staff_member = (
            User.objects.filter(username=owner, is_staff=True, is_active=True).first() if owner else None
        )
        if owner and staff_member is None:
            raise CommandError(f"--owner: no active staff member is named {owner!r}.")
        _token, secret = token_create(
            name=name, scopes=scope, subject=subject, owner=staff_member, actor=COMMAND_LINE
        )
        self.stdout.write(secret)
