"""What the routes read and answer. Promocodes are written by hand, and their fields here describe them."""

from collections.abc import Mapping, Sequence
from datetime import UTC
from typing import Any, NamedTuple

from django.contrib.auth.models import User
from django.utils import timezone
from django.utils.translation import gettext as _
from rest_framework import serializers

from apps.access.api.fields import Moment, Text
from apps.driverpromos.models import Promocode, Status
from apps.driverpromos.selectors.held import Held, in_utc, order_ids, public_fields
from apps.driverpromos.values import LONGEST_NOTE, LONGEST_TICKET, Grounds


class StrictSerializer(serializers.Serializer):
    """Refuses unknown fields: a misspelt `tariffs` would otherwise mean all tariffs."""

    # Fields of the answer that a client may send back unchanged.
    ignored: Sequence[str] = ()

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, Mapping) and (unknown := data.keys() - self.fields.keys() - set(self.ignored)):
            raise serializers.ValidationError(
                {name: [_("This field cannot be set.")] for name in sorted(unknown)}
            )
        return super().to_internal_value(data)


class OptionalText(Text):
    """Null counts as empty."""

    def __init__(self, **options: Any) -> None:
        super().__init__(required=False, allow_blank=True, allow_null=True, **options)

    def run_validation(self, data: Any = serializers.empty) -> Any:
        return super().run_validation(data) or ""


class UtcMoment(serializers.DateTimeField):
    def __init__(self, **options: Any) -> None:
        super().__init__(default_timezone=UTC, **options)


class GroundsSerializer(StrictSerializer):
    chatterbox_ticket = OptionalText(max_length=LONGEST_TICKET, help_text="One ticket at least is required.")
    tracker_ticket = OptionalText(max_length=LONGEST_TICKET)
    description = OptionalText(max_length=LONGEST_NOTE, help_text="A note that drivers never see.")
    valid_until = Moment(is_end=True, required=False, allow_null=True, help_text="30 days on by default.")


def grounds_of(body: Mapping[str, Any]) -> Grounds:
    return Grounds(
        body.get("chatterbox_ticket", ""), body.get("tracker_ticket", ""), body.get("description", "")
    )


class RunningPromocodeSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    promocode_id = serializers.CharField()
    series_id = serializers.CharField()
    type = serializers.CharField()
    park_id = serializers.CharField()
    driver_profile_id = serializers.CharField()
    title = serializers.CharField()
    duration_hours = serializers.IntegerField()
    currency = serializers.CharField(allow_null=True)
    tariffs = serializers.ListField(
        child=serializers.CharField(), allow_null=True, help_text="Null means all."
    )
    tags = serializers.ListField(child=serializers.CharField())
    status = serializers.ChoiceField(Status.values)
    is_activated = serializers.BooleanField()
    valid_until = serializers.DateTimeField()
    begin_at = serializers.DateTimeField(allow_null=True)
    end_at = serializers.DateTimeField(allow_null=True)
    created_at = serializers.DateTimeField()
    updated_at = serializers.DateTimeField()


class DriverPromocodeSerializer(RunningPromocodeSerializer):
    used_for_orders = serializers.ListField(child=serializers.CharField())


class StaffPromocodeSerializer(DriverPromocodeSerializer):
    description = serializers.CharField(allow_blank=True)
    chatterbox_ticket = serializers.CharField(allow_null=True)
    tracker_ticket = serializers.CharField(allow_null=True)
    reference = serializers.CharField(allow_null=True)
    common_id = serializers.IntegerField(allow_null=True)
    revoked_at = serializers.DateTimeField(allow_null=True)
    created_by = serializers.CharField(allow_null=True)


def for_driver(promocodes: Sequence[Held | Promocode]) -> list[dict[str, Any]]:
    now, orders = timezone.now(), order_ids(promocodes)
    return [public_fields(code, now) | {"used_for_orders": orders[code.id]} for code in promocodes]


def for_staff(promocodes: Sequence[Promocode]) -> list[dict[str, Any]]:
    usernames = usernames_of(promocodes)
    return [
        shown
        | {
            "description": promocode.description,
            "chatterbox_ticket": promocode.chatterbox_ticket or None,
            "tracker_ticket": promocode.tracker_ticket or None,
            "reference": promocode.reference,
            "common_id": promocode.common_id,
            "revoked_at": in_utc(promocode.revoked_at),
            "created_by": usernames.get(promocode.created_by_id),
        }
        for promocode, shown in zip(promocodes, for_driver(promocodes), strict=True)
    ]


def usernames_of(promocodes: Sequence[Promocode]) -> dict[int | None, str]:
    authors = User.objects.filter(pk__in={code.created_by_id for code in promocodes if code.created_by_id})
    return dict(authors.values_list("pk", "username"))


class Listed(NamedTuple):
    """Hands a list that is already written to `page`, which expects a serializer."""

    data: list[dict[str, Any]]
