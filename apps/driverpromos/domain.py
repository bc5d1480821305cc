from django.utils.translation import gettext_lazy as _

from apps.backoffice.interface import Domain
from apps.driverpromos.selectors import checks

domain = Domain(
    title=_("Driver promocodes"),
    menu=[],
    checks=[checks.check_series, checks.check_promocodes, checks.check_orders],
)
