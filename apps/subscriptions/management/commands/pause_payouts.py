from argparse import ArgumentParser
from typing import Any

from django.utils import timezone

from apps.audit.actors import COMMAND_LINE
from apps.backoffice.management.base import OperatorCommand
from apps.subscriptions.services.payout_switch import payouts_pause


class Command(OperatorCommand):
    help = "Stop all cash bonuses from being sent, until they are resumed."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--reason", default="", help="It stays in the audit trail.")

    def handle(self, *, reason: str, **options: Any) -> None:
        payouts_pause(reason=reason, actor=COMMAND_LINE, now=timezone.now())
        self.stdout.write("Payouts are paused.")
