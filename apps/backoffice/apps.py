from importlib import import_module

from celery import current_app
from celery.signals import task_prerun
from django.apps import AppConfig
from django.conf import settings
from django.contrib.admin import apps as django_admin
from django.core.signals import request_started
from django.db.backends.signals import connection_created
from django.utils.translation import gettext_lazy as _

from apps.backoffice.monitoring.database_time import time_connection
from apps.common.kept_connections import drop_if_hung_up, watch_connection


class BackofficeConfig(AppConfig):
    default = True
    name = "apps.backoffice"
    verbose_name = _("Back office")

    def ready(self) -> None:
        from apps.outbox.schedules import beat_schedule

        connection_created.connect(time_connection)
        connection_created.connect(watch_connection)
        request_started.connect(drop_if_hung_up)
        task_prerun.connect(drop_if_hung_up)
        # The trail names the actions of every domain, even one that is now switched off.
        for label in settings.DOMAINS:
            import_module(f"apps.{label}.vocabulary")
        for label in ("outbox", "access", "backoffice", *settings.MODULES):
            import_module(f"apps.{label}.tasks")
        for label in ("backoffice", *settings.MODULES):
            import_module(f"apps.{label}.admin")
        current_app.conf.beat_schedule = beat_schedule()


class AdminConfig(django_admin.SimpleAdminConfig):
    """No autodiscovery: only the domains that are switched on register their screens."""

    default = False
    default_site = "apps.backoffice.site.BackofficeSite"
