"""Refusals that services raise. The API turns them into envelopes, the admin into form errors."""

from typing import Any

from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise


class DomainError(Exception):
    """A named refusal. Subclasses set `code` (stable, for programs) and `message` (for people)."""

    status = 400
    code = "refused"
    message: StrOrPromise = _("This cannot be done.")
    field: str | None = None
    retry_after_seconds: int | None = None

    def __init__(
        self,
        message: StrOrPromise | None = None,
        *,
        field: str | None = None,
        details: dict[str, Any] | None = None,
        retry_after_seconds: int | None = None,
    ) -> None:
        self.message = message or self.message
        self.field = field or self.field
        self.retry_after_seconds = retry_after_seconds or self.retry_after_seconds
        self.details = details or ({self.field: [str(self.message)]} if self.field else {})
        super().__init__(str(self.message))


class InvalidInput(DomainError):
    """`details` maps each bad field, such as `items.3.price`, to its messages."""

    code = "invalid_input"


class Unauthenticated(DomainError):
    status = 401
    code = "unauthenticated"
    message: StrOrPromise = _("A valid bearer token is required.")


class Forbidden(DomainError):
    status = 403
    code = "forbidden"
    message: StrOrPromise = _("You are not allowed to do this.")


class NotFound(DomainError):
    status = 404
    code = "not_found"
    message: StrOrPromise = _("Not found.")


class Conflict(DomainError):
    status = 409
    code = "conflict"


class TooManyAttempts(DomainError):
    status = 429
    code = "too_many_attempts"
    message: StrOrPromise = _("Too many failed attempts. Try again later.")


class Unavailable(DomainError):
    status = 503
    code = "unavailable"
    message: StrOrPromise = _("A service that this needs is not answering. Try again shortly.")
    retry_after_seconds: int | None = 5


class NotConfigured(Unavailable):
    code = "not_configured"
    retry_after_seconds = None

    def __init__(self, setting: str) -> None:
        message: StrOrPromise = _("This needs the setting %(setting)s.") % {"setting": setting}
        super().__init__(message, details={"setting": setting})
