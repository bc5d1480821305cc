from apps.subscriptions.models.bonuses import Award, AwardStatus, BonusRun, BonusType
from apps.subscriptions.models.catalogue import CURRENCY, DAILY, Plan, Rules, xof
from apps.subscriptions.models.drivers import Driver, Method, Ride, RidePlace, Sms, SmsState, Vehicle
from apps.subscriptions.models.payouts import Payout, PayoutControl, PayoutState
from apps.subscriptions.models.subscriptions import Origin, Payment, PaymentStatus, Status, Subscription

__all__ = [
    "CURRENCY",
    "DAILY",
    "Award",
    "AwardStatus",
    "BonusRun",
    "BonusType",
    "Driver",
    "Method",
    "Origin",
    "Payment",
    "PaymentStatus",
    "Payout",
    "PayoutControl",
    "PayoutState",
    "Plan",
    "Ride",
    "RidePlace",
    "Rules",
    "Sms",
    "SmsState",
    "Status",
    "Subscription",
    "Vehicle",
    "xof",
]
