"""What each type of promocode needs and does. A new type is one more subclass here."""

from typing import ClassVar

from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from apps.driverpromos import neighbours
from apps.driverpromos.errors import ShiftActive
from apps.driverpromos.values import Driver

TYPES: dict[str, type["PromocodeType"]] = {}


class PromocodeType:
    name: ClassVar[str]
    label: ClassVar[StrOrPromise]
    # The fields that a series of this type cannot leave empty.
    needs: ClassVar[tuple[str, ...]] = ()
    waives_commission: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        TYPES[cls.name] = cls

    @staticmethod
    def check_activation(driver: Driver) -> None:
        """Raise to refuse. It runs in no transaction, so it may call outside."""


class Commission(PromocodeType):
    name = "commission"
    label = _("No commission")
    needs = ("currency",)
    waives_commission = True

    @staticmethod
    def check_activation(driver: Driver) -> None:
        if neighbours.has_active_shift(driver):
            raise ShiftActive


class Dispatch(PromocodeType):
    name = "dispatch"
    label = _("Dispatch priority")
    needs = ("tags",)


def type_choices() -> list[tuple[str, StrOrPromise]]:
    return [(name, kind.label) for name, kind in TYPES.items()]
