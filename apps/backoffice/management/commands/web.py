from argparse import ArgumentParser
from typing import Any

from django.core.management import BaseCommand
from django.core.wsgi import get_wsgi_application
from django.urls import get_resolver
from gunicorn.app.base import BaseApplication

from apps.backoffice.management.base import add_web_arguments


class WebServer(BaseApplication):
    def __init__(self, options: dict[str, Any]) -> None:
        self.options = options
        super().__init__()

    def load_config(self) -> None:
        for name, value in self.options.items():
            # Newer options are skipped on a gunicorn that predates them.
            if name in self.cfg.settings:
                self.cfg.set(name, value)

    def load(self) -> Any:
        # Importing the views before forking lets the workers share them.
        get_resolver().check()
        return get_wsgi_application()


class Command(BaseCommand):
    help = "Run the web server alone."
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_web_arguments(parser)

    def handle(self, *, host: str, port: int, workers: int, **options: Any) -> None:
        WebServer(
            {
                "bind": f"[{host}]:{port}" if ":" in host else f"{host}:{port}",
                "workers": workers,
                # Threads, so that a long download or a slow provider does not hold a whole process.
                "worker_class": "gthread",
                "threads": 4,
                "preload_app": True,
                "graceful_timeout": 5,
                "loglevel": "warning",
                "control_socket_disable": True,
            }
        ).run()
