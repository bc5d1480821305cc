"""The base of every admin class. It cannot write: changes are operations, which call services."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.db.models import Model
from django.http import Http404, HttpRequest, HttpResponseBase, HttpResponseRedirect
from django.urls import URLPattern, path
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise
from unfold.admin import ModelAdmin
from unfold.paginator import InfinitePaginator

from apps.backoffice.files.pages import Page, file_pages
from apps.backoffice.filters import PeriodFilter, PeriodFilterForm
from apps.backoffice.history import history_of
from apps.backoffice.links import list_url, row_url, screen_url
from apps.backoffice.list_table import Column
from apps.backoffice.panels import Facts, Link, Panel, Query
from apps.backoffice.screens import Done, Screen, holds, operation, render_page
from apps.backoffice.submissions import submit_once
from apps.common.errors import DomainError

_BUTTON_ORDER = ["primary", "", "danger"]


@dataclass(frozen=True)
class Button:
    screen: Screen
    url: str


class ServiceAdmin(ModelAdmin):
    # Fields or display methods listed on a row's page.
    facts: Sequence[str] = ()
    # Lookups that links may filter the list by, besides `list_filter`.
    url_filters: Sequence[str] = ()
    # What the list says when it has no rows; it should say what to do next.
    empty_message: StrOrPromise = _("Nothing here yet.")
    # Needed to read the list and its rows. By default, the model's view permission.
    view_permission: str | None = None
    has_history = True
    # By default, the model's plural name.
    list_title: StrOrPromise = ""

    actions = None
    change_list_template = "backoffice/list.html"
    list_per_page = 50
    ordering: Sequence[str] = ["-pk"]
    # Counting millions of rows costs more than showing fifty.
    paginator = InfinitePaginator
    show_full_result_count = False
    sortable_by: Sequence[str] = ()

    def panels(self, request: Any, row: Any) -> Sequence[Panel]:
        """What a row's page shows above its history."""
        return [self.facts_panel(row)]

    def list_panels(self, request: Any, rows: Any) -> Sequence[Panel]:
        """What shows above the list. `rows` has the list's filters applied."""
        return []

    def facts_panel(self, row: Model) -> Facts:
        columns = [Column(self, name) for name in self.facts]
        return Facts([(column.label, column.value_of(row)) for column in columns])

    def has_view_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        default = f"{self.opts.app_label}.view_{self.opts.model_name}"
        return holds(request, default if self.view_permission is None else self.view_permission)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return False

    def lookup_allowed(self, lookup: str, value: str, request: HttpRequest | None = None) -> bool:
        """Django allows any column, which would let a hidden code or hash be guessed letter by letter."""
        names = [*self.url_filters]
        for item in self.list_filter:
            if isinstance(item, tuple) and item[1] is PeriodFilter:
                names += PeriodFilterForm.base_fields
            item = item[0] if isinstance(item, tuple) else item
            names.append(item if isinstance(item, str) else item.parameter_name)
        suffixes = ("", "__exact", "__id__exact", "__isnull", "__gte", "__lt")
        return lookup in {name + suffix for name in names for suffix in suffixes}

    def screens(self) -> dict[str, Screen]:
        found: dict[str, Screen] = {}
        for base in reversed(type(self).__mro__):
            found |= {
                name: m.screen
                for name, m in vars(base).items()
                if isinstance(getattr(m, "screen", 0), Screen)
            }
        return found | {name: vars(page)["screen"] for name, page in self._file_pages.items()}

    @cached_property
    def _file_pages(self) -> dict[str, Page]:
        return file_pages(self.model)

    def get_urls(self) -> list[URLPattern]:
        def url(route: str, name: str, view: Any) -> URLPattern:
            name = f"{self.opts.app_label}_{self.opts.model_name}_{name}"
            return path(route, self.admin_site.admin_view(view), name=name)

        urls = [url("", "changelist", self.changelist_view)]
        for name, declared in self.screens().items():
            route = f"{'<path:row_id>/' if declared.per_row else ''}{name.replace('_', '-')}/"
            urls.append(url(route, name, partial(self._screen_view, name=name)))
        return [*urls, url("<path:row_id>/change/", "change", self._row_view)]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponseBase:
        context = {"title": self._title(), "buttons": self._buttons(request, None)}
        response = super().changelist_view(request, context)
        if listing := (getattr(response, "context_data", None) or {}).get("cl"):
            has_period = any(isinstance(spec, PeriodFilter) for spec in listing.filter_specs)
            period = [Query(PeriodFilterForm(request.GET), _("Show"))] if has_period else []
            response.context_data["panels"] = [*period, *self.list_panels(request, listing.queryset)]
        return response

    def _row_view(self, request: HttpRequest, row_id: str) -> HttpResponseBase:
        if not self.has_view_permission(request):
            raise PermissionDenied
        row = self._row(request, row_id)
        panels = [*self.panels(request, row), *([history_of(request, row)] if self.has_history else [])]
        crumbs, buttons = self._crumbs(request, None), self._buttons(request, row)
        return render_page(request, str(row), panels, crumbs=crumbs, buttons=buttons)

    def _screen_view(self, request: HttpRequest, *, name: str, row_id: str | None = None) -> HttpResponseBase:
        method: Any = self._file_pages.get(name) or getattr(self, name)
        if not holds(request, method.screen.permission):
            raise PermissionDenied
        row = None if row_id is None else self._row(request, row_id)
        call = partial(method, request) if row is None else partial(method, request, row)
        if isinstance(method.screen, operation):
            return self._operate(request, method.screen, call, row)
        result = call()
        if isinstance(result, HttpResponseBase):
            return result
        return render_page(request, method.screen.title, result, crumbs=self._crumbs(request, row))

    def _operate(
        self, request: HttpRequest, declared: operation, call: Any, row: Model | None
    ) -> HttpResponseBase:
        form = _form(request, declared.form, row)
        crumbs = self._crumbs(request, row)
        back = crumbs[-1].url if crumbs else request.path

        def act() -> HttpResponseBase:
            if not form.is_valid():
                raise forms.ValidationError("")
            return _respond(request, call(form), back)

        if request.method == "POST":
            try:
                return submit_once(request, act, atomic=not declared.calls_outside)
            except forms.ValidationError:
                if not form.errors:
                    raise
            except DomainError as error:
                form.add_error(error.field if error.field in form.fields else None, str(error))
        panels: Sequence[Panel] = []
        if declared.aside:
            panels = declared.aside(self, request, row, form)
        elif row and declared.warning and self.facts and self.has_view_permission(request):
            panels = [self.facts_panel(row)]
        context: dict[str, Any] = {"form": form, "operation": declared, "back": back}
        return render_page(
            request, declared.title, panels, crumbs=crumbs, template="backoffice/form.html", **context
        )

    def _title(self) -> StrOrPromise:
        return self.list_title or capfirst(self.opts.verbose_name_plural)

    def _row(self, request: HttpRequest, row_id: str) -> Model:
        row = self.get_object(request, row_id)
        if row is None:
            raise Http404
        return row

    def _buttons(self, request: HttpRequest, row: Model | None) -> list[Button]:
        filters = f"?{request.GET.urlencode()}" if request.GET else ""
        buttons = [
            Button(
                declared, screen_url(row or self.model, name) + (filters if declared.keeps_filters else "")
            )
            for name, declared in self.screens().items()
            if declared.has_button
            and declared.per_row == (row is not None)
            and holds(request, declared.permission)
            and (declared.when is None or declared.when(row))
        ]
        return sorted(buttons, key=lambda button: _BUTTON_ORDER.index(button.screen.style))

    def _crumbs(self, request: HttpRequest, row: Model | None) -> list[Link]:
        if not self.has_view_permission(request):
            return []
        crumbs = [Link(self._title(), list_url(self.model))]
        return [*crumbs, Link(str(row), row_url(row))] if row else crumbs


def _form(request: HttpRequest, form_class: type[forms.BaseForm], row: Model | None) -> forms.BaseForm:
    options: dict[str, Any] = {"label_suffix": ""}
    if issubclass(form_class, forms.BaseModelForm):
        # A copy, because validating a model form writes the typed values onto its instance.
        options["instance"] = copy.copy(row)
    if getattr(form_class, "takes_row", False):
        options["row"] = row
    if request.method == "POST":
        return form_class(request.POST, request.FILES, **options)
    # Values in the address fill the form, so that other tools can link to it.
    return form_class(initial=request.GET.dict(), **options)


def _respond(request: HttpRequest, result: Any, back: str) -> HttpResponseBase:
    if isinstance(result, HttpResponseBase):
        return result
    done = result if isinstance(result, Done) else Done(result)
    if done.message:
        messages.success(request, done.message)
    return HttpResponseRedirect(row_url(done.go_to) if isinstance(done.go_to, Model) else done.go_to or back)
