"""Chooses the provider for a method. Both modules offer the same functions, but for sending a payout."""

from types import ModuleType

from apps.subscriptions.models import Method
from apps.subscriptions.providers import orange_money, wave

PROVIDERS: dict[str, ModuleType] = {Method.WAVE: wave, Method.ORANGE_MONEY: orange_money}


def can_collect(method: str) -> bool:
    return method in PROVIDERS and PROVIDERS[method].can_collect()


def can_pay_out(method: str) -> bool:
    return method in PROVIDERS and PROVIDERS[method].can_pay_out()
