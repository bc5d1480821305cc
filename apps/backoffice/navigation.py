from typing import Any

from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext as _

from apps.backoffice.registry import sections
from apps.backoffice.screens import holds


def sidebar(request: HttpRequest) -> list[dict[str, Any]]:
    groups: list[dict[str, Any]] = [
        {"items": [{"title": _("Dashboard"), "icon": "home", "link": reverse("admin:index")}]}
    ]
    for domain in sections().values():
        items = [
            {"title": str(item.title), "icon": item.icon, "link": reverse(item.url_name)}
            for item in domain.menu
            if holds(request, item.permission)
        ]
        groups.append({"title": str(domain.title), "items": items})
    # Only the closest match lights up, since a tool's address lies inside its list's.
    entries = [item for group in groups for item in group["items"]]
    closest = max(
        (item["link"] for item in entries if request.path.startswith(item["link"])), key=len, default=""
    )
    for item in entries:
        item["active"] = item["link"] == closest and (item is not entries[0] or request.path == closest)
    return groups
