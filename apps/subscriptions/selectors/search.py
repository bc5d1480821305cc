from contextlib import suppress

from django.db.models import Q, QuerySet, Value
from django.db.models.functions import Lower

from apps.common.errors import InvalidInput
from apps.subscriptions.models import Driver
from apps.subscriptions.phones import phone_as_typed


def drivers_matching(typed: str) -> QuerySet[Driver]:
    """By id, whole name or phone, each of which has an index."""
    matches = Q(external_id=typed) | Q(lower_name=Lower(Value(typed)))
    with suppress(InvalidInput):
        matches |= Q(phone=phone_as_typed(typed))
    return Driver.objects.alias(lower_name=Lower("name")).filter(matches)
