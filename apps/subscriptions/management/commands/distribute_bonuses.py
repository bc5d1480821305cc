from datetime import date
from typing import Any

from django.utils import timezone

from apps.audit.actors import COMMAND_LINE
from apps.subscriptions.management.base import WeekCommand
from apps.subscriptions.models import PayoutControl
from apps.subscriptions.services.distribution import week_distribute
from apps.subscriptions.weeks import week_of


class Command(WeekCommand):
    help = "Start a calculated week's free time and queue its payouts, which a worker then sends."

    def handle(self, *, week: date, **options: Any) -> None:
        count = week_distribute(day=week, actor=COMMAND_LINE, now=timezone.now())
        self.stdout.write(f"Week of {week_of(week)}. Bonuses distributed: {count}.")
        if PayoutControl.current().is_paused:
            self.stdout.write("Payouts are paused. No cash leaves until they are resumed.")
