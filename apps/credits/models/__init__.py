from apps.credits.models.accounts import Account
from apps.credits.models.ads import Ad, AdStatus, Bump, BumpState
from apps.credits.models.catalogue import BOOSTS, Feature, FeatureType, Pack, SkippedPrice, SkipReason
from apps.credits.models.ledger import DayTotal, Entry, Kind
from apps.credits.models.purchases import (
    EventState,
    Payment,
    Problem,
    Purchase,
    PurchaseState,
    Reversal,
    ReversalKind,
    StripeConnection,
    StripeEvent,
)

__all__ = [
    "BOOSTS",
    "Account",
    "Ad",
    "AdStatus",
    "Bump",
    "BumpState",
    "DayTotal",
    "Entry",
    "EventState",
    "Feature",
    "FeatureType",
    "Kind",
    "Pack",
    "Payment",
    "Problem",
    "Purchase",
    "PurchaseState",
    "Reversal",
    "ReversalKind",
    "SkipReason",
    "SkippedPrice",
    "StripeConnection",
    "StripeEvent",
]
