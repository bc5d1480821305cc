from django.urls import path

from apps.access.api.views import ApiView
from apps.driverpromos.api import billing, drivers, promocodes, series

# The busiest come first, because they are tried in order.
ROUTES: dict[str, type[ApiView]] = {
    "orders": billing.OrdersView,
    "mine": drivers.MineView,
    "active": billing.ActiveView,
    "mine/<int:id>/activate": drivers.ActivateView,
    "series": series.SeriesListView,
    "series/<str:series_id>": series.SeriesView,
    "drafts": series.DraftListView,
    "drafts/<int:id>/approve": series.ApproveView,
    "drafts/<int:id>/reject": series.RejectView,
    "promocodes": promocodes.PromocodeListView,
    "promocodes/bulk": promocodes.BulkView,
    "promocodes/<int:id>": promocodes.PromocodeView,
    "promocodes/<int:id>/revoke": promocodes.RevokeView,
    "common": promocodes.CommonCodeListView,
    "common/<int:id>/revoke": promocodes.RevokeCommonCodeView,
}

urlpatterns = [path(f"api/v1/driver-promocodes/{route}", view.as_view()) for route, view in ROUTES.items()]
