from apps.sandbox.stripe.api import StripeSimulator

__all__ = ["StripeSimulator"]
