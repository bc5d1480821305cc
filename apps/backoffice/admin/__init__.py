from apps.backoffice.admin import (
    account,
    exports,
    imports,
    jobs,
    reconciliations,
    staff,
    tokens,
    trail,
    webhooks,
)

__all__ = ["account", "exports", "imports", "jobs", "reconciliations", "staff", "tokens", "trail", "webhooks"]
