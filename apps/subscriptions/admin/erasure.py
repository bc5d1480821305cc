from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from apps.backoffice.forms import ErasureForm
from apps.backoffice.screens import StaffRequest, actor_of, operation
from apps.subscriptions.models import Driver
from apps.subscriptions.services.erasure import driver_erase


class ErasesDrivers:
    @operation(
        _("Erase personal details"),
        "subscriptions.change_driver",
        form=ErasureForm,
        style="danger",
        when=lambda driver: bool(driver.name or driver.phone),
        warning=_(
            "This driver's name, phone numbers and text messages are erased, and auto-renew stops. "
            "Their plans, payments, rides and bonuses stay under their id. Exports and unfinished imports "
            "that could name them are deleted, for all staff. This cannot be undone."
        ),
    )
    def erase(self, request: StaffRequest, driver: Driver, form: ErasureForm) -> StrOrPromise:
        driver_erase(driver=driver, **form.cleaned_data, actor=actor_of(request), now=timezone.now())
        return _("The personal details are erased.")
