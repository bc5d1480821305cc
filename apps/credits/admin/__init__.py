from apps.credits.admin import accounts, ads, catalogue, ledger, purchases, stripe_events

__all__ = ["accounts", "ads", "catalogue", "ledger", "purchases", "stripe_events"]
