from argparse import ArgumentParser
from typing import Any

from apps.audit.actors import COMMAND_LINE
from apps.backoffice.management.base import OperatorCommand
from apps.subscriptions.services.payout_switch import payouts_resume


class Command(OperatorCommand):
    help = "Let cash bonuses be sent again."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--reason", default="", help="It stays in the audit trail.")

    def handle(self, *, reason: str, **options: Any) -> None:
        payouts_resume(reason=reason, actor=COMMAND_LINE)
        self.stdout.write("Payouts are resumed.")
