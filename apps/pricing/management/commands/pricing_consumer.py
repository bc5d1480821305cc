import signal
import threading
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError

from apps.pricing.messaging.consumer import consume


class Command(BaseCommand):
    help = "Listen to pricing's neighbours on RabbitMQ until SIGTERM. `serve` starts this itself."
    requires_system_checks = []

    def handle(self, **options: Any) -> None:
        if not settings.AMQP_URL:
            raise CommandError("This needs the setting AMQP_URL.")
        stop = threading.Event()
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: stop.set())
        consume(stop=stop, when_listening=self._greet)

    def _greet(self) -> None:
        self.stdout.write("Listening to RabbitMQ.")
        self.stdout.flush()
