from django.urls import path

from apps.access.api.views import ApiView
from apps.campaigns.api import carts, staff, visitors
from apps.campaigns.api.password_page import choose_password

ROUTES: dict[str, type[ApiView]] = {
    "api/oauth/v2/token": visitors.VisitTokenView,
    "api/v2/customers": visitors.CustomersView,
    "api/v2/login": visitors.LoginView,
    "api/v2/logout": visitors.LogoutView,
    "api/v2/carts": carts.CartsView,
    "api/v2/carts/<int:cart_id>": carts.CartView,
    "api/v2/carts/<int:cart_id>/promocodes/activate": carts.ActivateView,
    "api/v2/carts/<int:cart_id>/items/<int:item_id>": carts.CartItemView,
    "api/v2/checkouts/select-payment/<int:cart_id>": carts.CheckoutView,
    "api/v2/memberships": carts.MembershipsView,
    "api/v2/campaigns": staff.CampaignListView,
    "api/v2/campaigns/<int:campaign_id>": staff.CampaignView,
    "api/v2/campaigns/<int:campaign_id>/codes.csv": staff.CodesFileView,
    "api/v2/cashbook": staff.CashBookView,
}

urlpatterns = [
    *[path(route, view.as_view()) for route, view in ROUTES.items()],
    # Websites written for e-venement call through its front controller.
    *[path(f"tck.php/{route}", view.as_view(is_alias=True)) for route, view in ROUTES.items()],
    path("students/password", choose_password, name="campaigns-password"),
]
