from importlib import import_module

from django.conf import settings

from apps.backoffice.interface import Domain


def enabled_domains() -> dict[str, Domain]:
    return _declared(settings.MODULES)


def sections() -> dict[str, Domain]:
    """The enabled domains, then the back office's own screens, which join in the same way."""
    return _declared([*settings.MODULES, "backoffice"])


def installed_sections() -> dict[str, Domain]:
    return _declared([*settings.DOMAINS, "backoffice"])


def _declared(labels: list[str]) -> dict[str, Domain]:
    return {label: import_module(f"apps.{label}.domain").domain for label in labels}
