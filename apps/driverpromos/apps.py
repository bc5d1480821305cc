from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class DriverPromosConfig(AppConfig):
    name = "apps.driverpromos"
    verbose_name = _("Driver promocodes")
