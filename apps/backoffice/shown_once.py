from collections.abc import Sequence

from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _
from django_stubs_ext import StrOrPromise

from apps.backoffice.panels import Facts, Link, Notice, monospace
from apps.backoffice.screens import render_page


def shown_once(
    request: HttpRequest, title: StrOrPromise, secrets: Sequence[tuple[StrOrPromise, str]], *, back: Link
) -> HttpResponse:
    """An operation's answer that holds a new secret, which is kept out of sessions, cookies and keys."""
    panels = [
        Notice(_("Copy this now. It cannot be shown again."), "warning"),
        Facts([(label, monospace(secret)) for label, secret in secrets]),
    ]
    response = render_page(request, title, panels, crumbs=[back])
    response.has_acted = True  # type: ignore[attr-defined]
    return response
