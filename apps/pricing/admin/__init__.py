from apps.pricing.admin import articles, discounts, prices

__all__ = ["articles", "discounts", "prices"]
