from django.contrib import admin
from django.utils.translation import gettext_lazy as _

from apps.common.money import Money
from apps.subscriptions.admin.base import ByDriverAdmin
from apps.subscriptions.models import Ride, xof


@admin.register(Ride)
class RideAdmin(ByDriverAdmin):
    id_fields = ("external_id",)
    list_display = ["external_id", "driver", "earnings", "completed_at"]
    list_select_related = ["driver"]
    search_help_text = _("Driver or ride id")
    facts = ["driver", "earnings", "completed_at", "recorded_at", "reported_by"]
    empty_message = _("Rides show here when dispatch reports them.")
    has_history = False

    @admin.display(description=_("earnings"))
    def earnings(self, ride: Ride) -> Money:
        return xof(ride.earnings_minor)

    @admin.display(description=_("reported by"))
    def reported_by(self, ride: Ride) -> str:
        kinds = {
            "access.token": _("API token %(id)s"),
            "auth.user": _("Staff member %(id)s"),
            "command": _("Command line"),
        }
        return kinds.get(ride.actor_kind, _("Counterfoil")) % {"id": ride.actor_id}
