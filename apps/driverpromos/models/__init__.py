from apps.driverpromos.models.orders import Order, Use
from apps.driverpromos.models.promocodes import CommonCode, Promocode, Status, TagsLease
from apps.driverpromos.models.series import Draft, DraftStatus, Series

__all__ = ["CommonCode", "Draft", "DraftStatus", "Order", "Promocode", "Series", "Status", "TagsLease", "Use"]
