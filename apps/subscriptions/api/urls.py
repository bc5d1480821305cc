from django.urls import path
from django.views.generic import TemplateView

from apps.access.api.views import ApiView
from apps.subscriptions.api import callbacks, dispatch, purchases, staff, standing

CALLBACKS: dict[str, type[ApiView]] = {
    "webhooks/wave": callbacks.WaveCallbackView,
    "webhooks/orange-money": callbacks.OrangeMoneyCallbackView,
}
ROUTES: dict[str, type[ApiView]] = {
    "subscriptions/plans": purchases.PlansView,
    "subscriptions/purchase": purchases.PurchaseView,
    "subscriptions/current": standing.CurrentView,
    "subscriptions/history": standing.HistoryView,
    "subscriptions/expiring": standing.ExpiringView,
    "subscriptions/stats": standing.StatsView,
    "subscriptions/moto/weekly-bonus-eligible": staff.EligibleView,
    "subscriptions/payments/<str:payment_id>/confirm": staff.ConfirmView,
    "subscriptions/<str:subscription_id>/renew": purchases.RenewView,
    "subscriptions/<str:subscription_id>/cancel": purchases.CancelView,
    "subscriptions/<str:subscription_id>/auto-renew": purchases.AutoRenewView,
    "subscriptions/<str:subscription_id>/bonus": staff.BonusView,
    "subscriptions/<str:subscription_id>/bonus-history": standing.BonusHistoryView,
    "drivers/<str:driver_id>": dispatch.DriverView,
    "rides": dispatch.RidesView,
    "rides/authorize": dispatch.AuthorizeView,
    "rides/<path:ride_id>": dispatch.RideView,
    **CALLBACKS,
}

urlpatterns = [
    *[path(f"api/v1/{route}", view.as_view()) for route, view in ROUTES.items()],
    *[path(route, view.as_view(is_alias=True)) for route, view in CALLBACKS.items()],
    # Where a provider sends the driver's browser afterwards.
    path(
        "subscriptions/return",
        TemplateView.as_view(template_name="subscriptions/return.html"),
        name="subscriptions-return",
    ),
]
