from apps.driverpromos.admin import common_codes, drafts, orders, promocodes, series

__all__ = ["common_codes", "drafts", "orders", "promocodes", "series"]
