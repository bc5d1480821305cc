from apps.subscriptions.resources.drivers import DriverKind
from apps.subscriptions.resources.history import RideKind, SubscriptionKind
from apps.subscriptions.resources.reports import BonusKind, PaymentKind

FILE_KINDS = [DriverKind, SubscriptionKind, RideKind, PaymentKind, BonusKind]
