from apps.backoffice.admin import exports, jobs, reconciliations, staff, tokens, trail

__all__ = ["exports", "jobs", "reconciliations", "staff", "tokens", "trail"]
