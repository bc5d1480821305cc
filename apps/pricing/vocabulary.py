"""The names this domain stores: audit actions, events and jobs. Labels may change; names never do."""

from django.utils.translation import gettext_lazy as _

from apps.audit.actions import Action
from apps.outbox.kinds import EventType, JobKind

DISCOUNT_DELETED = Action("pricing.discount_deleted", _("Deleted"))
CATALOG_ASKED = Action("pricing.catalog_asked", _("Catalog asked again"))
CATALOG_ANSWERED = Action("pricing.catalog_answered", _("Catalog answered"))

PRICE_CHANGED = EventType(
    "pricing.price_changed",
    _("Another price took effect for an article, or it no longer has one."),
    ("article_id", "price", "currency"),
)
DISCOUNT_CHANGED = EventType(
    "pricing.discount_changed",
    _("A discount started, changed or stopped."),
    ("article_id", "discount_code", "in_force", "discount_percentage", "discount_amount", "currency"),
)

# Neither gives up: a change that was skipped would leave a neighbour with a wrong price.
ANNOUNCE_DUE = JobKind(
    "pricing.announce_due", _("Announce planned changes"), max_attempts=None, longest_retry_seconds=60
)
PUBLISH = JobKind(
    "pricing.publish", _("Send messages to RabbitMQ"), max_attempts=None, longest_retry_seconds=60
)
