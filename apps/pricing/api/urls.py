from collections.abc import Mapping, Sequence

from django.urls import URLPattern, path

from apps.access.api.views import ApiView
from apps.pricing.api import discounts, prices

PRICE_ROUTES: dict[str, type[ApiView]] = {
    "/<path:article_id>/history": prices.PriceHistoryView,
    "/<path:article_id>": prices.PriceView,
    "": prices.PricesView,
}
DISCOUNT_ROUTES: dict[str, type[ApiView]] = {
    "/article=<path:article_id>": discounts.ArticleDiscountsView,
    "/<str:discount_code>": discounts.DiscountView,
    "": discounts.DiscountsView,
}


def _spelled(names: Sequence[str], routes: Mapping[str, type[ApiView]]) -> list[URLPattern]:
    """The schema lists the first spelling alone."""
    return [
        path(f"v1/{name}{route}", view.as_view(is_alias=name != names[0]))
        for name in names
        for route, view in routes.items()
    ]


urlpatterns = [
    *_spelled(["prices", "price"], PRICE_ROUTES),
    # Existing clients update through the misspelt one.
    *_spelled(["discount", "discounts", "discout"], DISCOUNT_ROUTES),
]
