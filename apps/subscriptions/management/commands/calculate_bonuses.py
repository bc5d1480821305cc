from datetime import date
from typing import Any

from django.db.models import Count, Sum
from django.utils import timezone

from apps.audit.actors import COMMAND_LINE
from apps.subscriptions.management.base import WeekCommand
from apps.subscriptions.models import Award
from apps.subscriptions.services.calculation import run_calculate


class Command(WeekCommand):
    help = "Calculate a finished week's bonuses, or calculate them again to take in late rides."

    def handle(self, *, week: date, **options: Any) -> None:
        run = run_calculate(day=week, actor=COMMAND_LINE, now=timezone.now())
        totals = run.awards.filter(status__in=Award.COMMITTED).aggregate(
            count=Count("*"), cash=Sum("amount_minor", default=0)
        )
        self.stdout.write(
            f"Week of {run.week}. Bonuses: {totals['count']}. Cash: {totals['cash']} {run.currency}."
        )
