from functools import cached_property

from django.utils.translation import gettext as _

from apps.access.api.views import ApiView
from apps.common.errors import Forbidden
from apps.driverpromos.values import Driver


class DriverPromosView(ApiView):
    domain = "driverpromos"

    @cached_property
    def driver(self) -> Driver:
        driver = Driver.named(self.principal.subject)
        if driver is None:
            raise Forbidden(_("This token's subject must be <park_id>/<driver_profile_id>."))
        return driver
