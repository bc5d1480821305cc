from collections.abc import Sequence
from typing import Any

from django import forms
from django.conf import settings
from django.contrib import admin
from django.db.models import OuterRef, QuerySet, Subquery
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.utils import timezone
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from apps.backoffice.links import screen_url
from apps.backoffice.model_admin import ServiceAdmin
from apps.backoffice.panels import Custom, Panel, Tone, badge
from apps.backoffice.screens import Done, StaffRequest, actor_of, operation, screen
from apps.common.money import Money
from apps.pricing.admin.adjustment_page import preview_or_apply
from apps.pricing.admin.article_page import article_panels
from apps.pricing.admin.discounts import CHANGE_DISCOUNT, add_discount
from apps.pricing.admin.forms import AdjustmentForm, DiscountForm, PriceForm
from apps.pricing.admin.prices import CHANGE_PRICE, set_price
from apps.pricing.models import Article, CatalogState
from apps.pricing.selectors.prices import articles_starting_with, winners_at
from apps.pricing.selectors.reports import flagged
from apps.pricing.services.articles import article_ask_catalog

_CATALOG_TONES: dict[str, Tone] = {CatalogState.CONFIRMED: "good", CatalogState.REJECTED: "bad"}


def _catalog_can_be_asked(article: Article) -> bool:
    return bool(settings.AMQP_URL) and article.catalog_state != CatalogState.CONFIRMED


class CatalogFilter(admin.SimpleListFilter):
    title = _("Catalog check")
    parameter_name = "catalog"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, StrOrPromise]]:
        return [*CatalogState.choices, ("flagged", _("Rejected, with prices or discounts"))]

    def queryset(self, request: HttpRequest, rows: QuerySet[Article]) -> QuerySet[Article]:
        if self.value() == "flagged":
            return flagged(rows)
        return rows.filter(catalog_state=self.value()) if self.value() else rows


@admin.register(Article)
class ArticleAdmin(ServiceAdmin):
    list_display = ["key", "price_now", "catalog_check"]
    list_display_links = ["key"]
    list_filter = [CatalogFilter]
    search_fields = ["key"]
    search_help_text = _("The start of an id")
    ordering = ["key"]
    empty_message = _("No article yet. Set a price, and its article appears here.")

    def get_queryset(self, request: HttpRequest) -> QuerySet[Article]:
        price = winners_at(timezone.now()).filter(article_id=OuterRef("key"))
        return Article.objects.annotate(
            minor_now=Subquery(price.values("amount_minor")[:1]),
            currency_now=Subquery(price.values("currency")[:1]),
        )

    def get_search_results(self, request: HttpRequest, rows: Any, text: str) -> tuple[Any, bool]:
        return (rows.filter(articles_starting_with(text.strip())) if text.strip() else rows), False

    def get_list_display(self, request: StaffRequest) -> list[str]:
        return ["checkbox", *self.list_display] if request.user.has_perm(CHANGE_PRICE) else self.list_display

    @admin.display(description=_("select"))
    def checkbox(self, article: Article) -> str:
        box = '<input type="checkbox" form="selection" name="row" value="{}" aria-label="{}">'
        return format_html(box, article.pk, _("Select %(article)s") % {"article": article})

    @admin.display(description=_("price now"))
    def price_now(self, article: Any) -> StrOrPromise:
        return str(Money(article.minor_now, article.currency_now)) if article.currency_now else _("No price")

    @admin.display(description=_("Catalog check"))
    def catalog_check(self, article: Article) -> str:
        return badge(
            article.get_catalog_state_display(), _CATALOG_TONES.get(article.catalog_state, "neutral")
        )

    def list_panels(self, request: StaffRequest, rows: Any) -> Sequence[Panel]:
        if not request.user.has_perm(CHANGE_PRICE):
            return []
        urls = {"add": screen_url(Article, "add"), "select": screen_url(Article, "select")}
        return [Custom("pricing/selection.html", urls)]

    def panels(self, request: StaffRequest, article: Article) -> Sequence[Panel]:
        return list(article_panels(request, article))

    @operation(_("Set a price"), CHANGE_PRICE, per_row=False, has_button=False, form=PriceForm)
    def add(self, request: StaffRequest, form: PriceForm) -> Done:
        return set_price(request, form)

    @screen(_("Raise or lower prices"), CHANGE_PRICE, has_button=False)
    def select(self, request: StaffRequest) -> HttpResponse:
        return HttpResponseRedirect(
            screen_url(Article, "adjust", selected=",".join(request.GET.getlist("row")))
        )

    @operation(
        _("Raise or lower prices"),
        CHANGE_PRICE,
        per_row=False,
        has_button=False,
        form=AdjustmentForm,
        submit=_("Preview the new prices"),
    )
    def adjust(self, request: StaffRequest, form: forms.Form) -> Done | HttpResponse:
        return preview_or_apply(request, form)

    @operation(_("Set a price"), CHANGE_PRICE, form=PriceForm, icon="add", style="primary")
    def set_price(self, request: StaffRequest, article: Article, form: PriceForm) -> Done:
        return set_price(request, form)

    @operation(_("Add a discount"), CHANGE_DISCOUNT, form=DiscountForm, icon="percent")
    def add_discount(self, request: StaffRequest, article: Article, form: DiscountForm) -> Done:
        return add_discount(request, form)

    @operation(_("Ask Catalog again"), "pricing.check_article", at_once=True, when=_catalog_can_be_asked)
    def ask_catalog(self, request: StaffRequest, article: Article, form: forms.Form) -> StrOrPromise:
        article_ask_catalog(article=article, actor=actor_of(request))
        return _("Catalog is being asked. Its answer will show in the history.")
