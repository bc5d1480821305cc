"""Serializer fields that refuse the wrong JSON type instead of converting it, and are bounded by default."""

from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _
from rest_framework import serializers

from apps.common.errors import InvalidInput
from apps.common.periods import FIRST_DAY, LAST_DAY, parse_moment

MAX_BATCH = 10_000
MAX_WHOLE = 2**31 - 1


class Text(serializers.CharField):
    def __init__(self, *, max_length: int = 255, **options: Any) -> None:
        super().__init__(max_length=max_length, **options)

    def to_internal_value(self, data: Any) -> str:
        if not isinstance(data, str):
            self.fail("invalid")
        return super().to_internal_value(data)


class Email(Text, serializers.EmailField):
    def __init__(self, **options: Any) -> None:
        super().__init__(max_length=254, **options)


class Whole(serializers.IntegerField):
    """A JSON integer. In a query string or form, where all is text, use IntegerField with bounds."""

    def __init__(self, *, min_value: int = 0, max_value: int = MAX_WHOLE, **options: Any) -> None:
        super().__init__(min_value=min_value, max_value=max_value, **options)

    def to_internal_value(self, data: Any) -> int:
        if isinstance(data, bool) or not isinstance(data, int | Decimal):
            self.fail("invalid")
        return super().to_internal_value(str(data))


class Flag(serializers.BooleanField):
    def to_internal_value(self, data: Any) -> bool:
        if not isinstance(data, bool):
            self.fail("invalid", input=data)
        return data


class Items(serializers.ListField):
    """Refuses a list that is too long before looking at its items, which ListField does not."""

    def __init__(self, *, max_length: int = MAX_BATCH, **options: Any) -> None:
        super().__init__(max_length=max_length, **options)
        self.most = max_length

    def to_internal_value(self, data: Any) -> list[Any]:
        if isinstance(data, list) and len(data) > self.most:
            self.fail("max_length", max_length=self.most)
        return super().to_internal_value(data)


class Day(serializers.DateField):
    def to_internal_value(self, value: Any) -> date:
        day = super().to_internal_value(value)
        if not FIRST_DAY <= day <= LAST_DAY:
            raise serializers.ValidationError(_("The year must be between 1900 and 2999."))
        return day


class Moment(serializers.DateTimeField):
    """ISO 8601, local when it has no zone. With `is_end`, a bare date lasts through that day."""

    def __init__(self, *, is_end: bool = False, **options: Any) -> None:
        self.is_end = is_end
        super().__init__(**options)

    def to_internal_value(self, value: Any) -> datetime:
        try:
            return parse_moment(value if isinstance(value, str) else "", bare_date_is_end=self.is_end)
        except InvalidInput as error:
            raise serializers.ValidationError(str(error)) from None
