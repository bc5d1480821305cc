from argparse import ArgumentParser, ArgumentTypeError
from typing import Any

from django.core.management import BaseCommand, CommandError

from apps.backoffice.installation import prepare_if_empty
from apps.common.errors import DomainError


class OperatorCommand(BaseCommand):
    """Works on a new installation too, and reports a refusal in one line with exit status 1."""

    requires_system_checks = []

    def execute(self, *args: Any, **options: Any) -> Any:
        prepare_if_empty()
        try:
            return super().execute(*args, **options)
        except DomainError as error:
            raise CommandError(str(error)) from None


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise ArgumentTypeError("must be a whole number from 1 up")
    return int(text)


def add_web_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=positive, default=8000)
    parser.add_argument("--workers", type=positive, default=3, help="Web processes.")
