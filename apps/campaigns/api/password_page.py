from django import forms
from django.contrib.auth.password_validation import validate_password
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import translation
from django.utils.translation import gettext_lazy as _
from django.views.decorators.cache import never_cache
from django.views.decorators.clickjacking import xframe_options_deny

from apps.campaigns.services.passwords import password_set, student_of_link
from apps.common.errors import NotFound


class ChosenPasswordForm(forms.Form):
    password = forms.CharField(
        label=_("New password"),
        max_length=255,
        strip=False,
        validators=[validate_password],
        widget=forms.PasswordInput({"autocomplete": "new-password", "autofocus": True}),
    )


@never_cache
@xframe_options_deny
def choose_password(request: HttpRequest) -> HttpResponse:
    """The one page that students see. The token in its address is the credential, so it needs no session."""
    token = request.GET.get("token", "")
    with translation.override(translation.get_language_from_request(request)):
        form = ChosenPasswordForm(request.POST if request.method == "POST" else None)
        try:
            student = student_of_link(token)
            if form.is_valid():
                password_set(token=token, password=form.cleaned_data["password"])
        except NotFound:
            return render(request, "campaigns/password.html", status=404)
        return render(request, "campaigns/password.html", {"form": form, "student": student})
