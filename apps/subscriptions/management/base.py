from argparse import ArgumentParser, ArgumentTypeError
from datetime import date
from typing import Any

from django.conf import settings
from django.core.management import CommandError

from apps.backoffice.management.base import OperatorCommand
from apps.common.periods import FIRST_DAY, LAST_DAY


class WeekCommand(OperatorCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--week", type=_day, required=True, metavar="YYYY-MM-DD", help="Any day of a finished week."
        )

    def execute(self, *args: Any, **options: Any) -> Any:
        if "subscriptions" not in settings.MODULES:
            raise CommandError("COUNTERFOIL_MODULES leaves out subscriptions.")
        return super().execute(*args, **options)


def _day(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError("must be a date such as 2026-03-02") from None
    if not FIRST_DAY <= day <= LAST_DAY:
        raise ArgumentTypeError("must be between the years 1900 and 2999")
    return day
