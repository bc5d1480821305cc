from apps.backoffice.admin import account, exports, jobs, reconciliations, staff, tokens, trail

__all__ = ["account", "exports", "jobs", "reconciliations", "staff", "tokens", "trail"]
