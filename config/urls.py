from django.contrib import admin
from django.urls import include, path
from django.views.generic import RedirectView
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView

from apps.access.api.tokens import TokenView
from apps.backoffice import health
from apps.backoffice.monitoring.metrics import metrics
from apps.backoffice.registry import enabled_domains

urlpatterns = [
    *[path("", include(f"apps.{label}.api.urls")) for label in enabled_domains()],
    path("api/tokens", TokenView.as_view()),
    path("api/schema", SpectacularAPIView.as_view(), name="schema"),
    path("api/docs", SpectacularSwaggerSplitView.as_view(url_name="schema")),
    path("healthz", health.alive),
    path("readyz", health.ready),
    path("metrics", metrics),
    path("admin/", admin.site.urls),
    path("", RedirectView.as_view(pattern_name="admin:index")),
]

handler404 = "apps.access.api.fallbacks.not_found"
