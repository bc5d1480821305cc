"""Expresses any exception as a DomainError, ready for a domain's envelope."""

import logging
from collections.abc import Iterator
from typing import Any

from django.core.exceptions import BadRequest, RequestDataTooBig, SuspiciousOperation
from django.db import InterfaceError, OperationalError
from django.http import Http404
from django.utils.translation import gettext_lazy as _
from rest_framework.exceptions import APIException, ValidationError

from apps.common.errors import DomainError, InvalidInput, NotFound, Unavailable

logger = logging.getLogger(__name__)


class BodyTooLarge(DomainError):
    status = 413
    code = "body_too_large"
    field = "body"
    message = _("The body is larger than 5 MB.")


class ServerError(DomainError):
    status = 500
    code = "server_error"
    message = _("Something went wrong on our side.")


def as_refusal(error: Exception) -> DomainError:
    match error:
        case DomainError():
            return error
        case ValidationError():
            fields = dict(_by_field(error.detail, ()))
            field, messages = next(iter(fields.items()))
            return InvalidInput(f"{field}: {messages[0]}", details=fields)
        case APIException():
            refusal = DomainError(str(error.detail))
            refusal.status, refusal.code = error.status_code, error.default_code
            return refusal
        case Http404():
            return NotFound()
        case RequestDataTooBig():
            return BodyTooLarge()
        case BadRequest() | SuspiciousOperation():
            return InvalidInput(_("The request could not be read."))
        case OperationalError() | InterfaceError():
            logger.error("The database did not answer: %s", error)
            return Unavailable()
    logger.error("An API request failed.", exc_info=error)
    return ServerError()


def _by_field(detail: Any, path: tuple[Any, ...]) -> Iterator[tuple[str, list[str]]]:
    if isinstance(detail, dict):
        for key, item in detail.items():
            yield from _by_field(item, (*path, key))
    elif isinstance(detail, list) and not all(isinstance(item, str) for item in detail):
        for index, item in enumerate(detail):
            yield from _by_field(item, (*path, index))
    elif detail:
        messages = detail if isinstance(detail, list) else [detail]
        yield ".".join(map(str, path)) or "body", [str(message) for message in messages]
