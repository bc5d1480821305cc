from django import forms
from django.contrib import admin
from django.http import HttpResponse
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from apps.backoffice.forms import ReasonForm
from apps.backoffice.links import row_url
from apps.backoffice.model_admin import ServiceAdmin
from apps.backoffice.panels import Link
from apps.backoffice.screens import StaffRequest, actor_of, operation
from apps.backoffice.shown_once import shown_once
from apps.campaigns.models import Site
from apps.campaigns.services.sites import site_create, site_replace_secret, site_update

CHANGE = "campaigns.change_site"


class NewSiteForm(forms.ModelForm):
    class Meta:
        model = Site
        fields = ["name"]


class SiteForm(forms.ModelForm):
    class Meta:
        model = Site
        fields = ["name", "is_active"]
        help_texts = {"is_active": _("Switching it off logs out all its visitors.")}


@admin.register(Site)
class SiteAdmin(ServiceAdmin):
    list_display = ["name", "client_id", "is_active", "created_at"]
    facts = ["client_id", "is_active", "created_at"]
    empty_message = _("Add the website on which students will type their codes.")

    @operation(_("Add a website"), CHANGE, per_row=False, form=NewSiteForm, icon="add", style="primary")
    def add(self, request: StaffRequest, form: forms.Form) -> HttpResponse:
        return _credentials(request, *site_create(**form.cleaned_data, actor=actor_of(request)))

    @operation(_("Edit"), CHANGE, form=SiteForm, icon="edit")
    def edit(self, request: StaffRequest, site: Site, form: forms.Form) -> StrOrPromise:
        site_update(site=site, **form.cleaned_data, actor=actor_of(request))
        return _("Saved.")

    @operation(
        _("Replace the secret"),
        CHANGE,
        form=ReasonForm,
        style="danger",
        warning=_("The website gets no new token until it is given the new secret."),
    )
    def replace_secret(self, request: StaffRequest, site: Site, form: forms.Form) -> HttpResponse:
        return _credentials(
            request, site, site_replace_secret(site=site, **form.cleaned_data, actor=actor_of(request))
        )


def _credentials(request: StaffRequest, site: Site, secret: str) -> HttpResponse:
    values = [("client_id", site.client_id), ("client_secret", secret)]
    return shown_once(request, _("Credentials"), values, back=Link(site.name, row_url(site)))
