from django.urls import path

from apps.credits.api import accounts, callbacks, publisher, shop

urlpatterns = [
    path("ups/spend", accounts.SpendView.as_view()),
    path("ups", accounts.OwnAccountView.as_view()),
    path("ups/list", accounts.AccountListView.as_view()),
    path("ups/history", accounts.HistoryView.as_view()),
    path("ups/can-afford", accounts.CanAffordView.as_view()),
    path("ups/dispatch", accounts.OwnDispatchView.as_view()),
    path("ups/dispatch/<path:advertiser_id>", accounts.DispatchView.as_view()),
    path("ups/packs", shop.PacksView.as_view()),
    path("ups/features", shop.FeaturesView.as_view()),
    path("ups/quote", shop.QuoteView.as_view()),
    path("ups/purchases/<str:session_id>", shop.PurchaseView.as_view()),
    path("ups/<int:id>", accounts.AccountView.as_view()),
    path("create-checkout-session", shop.CheckoutSessionView.as_view()),
    path("webhooks/stripe", callbacks.StripeWebhookView.as_view()),
    path("webhooks/eventbridge", callbacks.EventBridgeView.as_view()),
    path("advertisers/<path:id>", accounts.AdvertiserView.as_view()),
    path("publisher/ads/<path:ad_id>", publisher.AdView.as_view()),
    path("publisher/publish", publisher.PublishView.as_view()),
    path("publisher/boost", publisher.BoostView.as_view()),
    path("publisher/featured", publisher.FeaturedView.as_view()),
]
