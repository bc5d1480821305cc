"""Holds request bodies to their limits, whether or not they announce their length."""

import tempfile
import time
from contextlib import suppress
from functools import partial
from typing import Any, NoReturn

from django.core.exceptions import BadRequest, RequestDataTooBig
from gunicorn.http.errors import ParseException

_PIECE_BYTES = 64 * 1024
_IN_MEMORY_BYTES = 1024 * 1024
_LINGER_SECONDS = 5


def body_fits(request: Any, limit: int) -> bool:
    """If it does not, the rest is left unread, and reading the body raises RequestDataTooBig."""
    if "HTTP_TRANSFER_ENCODING" in request.META and request.META.get("wsgi.input_terminated"):
        _receive_chunks(request, limit)
    length = request.META.get("CONTENT_LENGTH")
    if length and str(length).isdecimal() and int(length) > limit:
        # Django checks the length itself, except for the files of a multipart form.
        request._stream = _TooLarge()
        return False
    return True


def linger_after(request: Any, response: Any) -> None:
    """Once the answer is sent, throw away what is left of a large body, for a few seconds at most.

    Many clients read nothing until they have sent everything, and would see a broken pipe, not our refusal.
    """
    length = request.META.get("CONTENT_LENGTH")
    if length and "gunicorn.socket" in request.META and int(length) > _PIECE_BYTES:
        response._resource_closers.append(partial(_discard_rest, request.META))


def _discard_rest(environ: dict[str, Any]) -> None:
    socket, deadline = environ["gunicorn.socket"], time.monotonic() + _LINGER_SECONDS
    with suppress(OSError, ParseException):
        try:
            while (seconds_left := deadline - time.monotonic()) > 0:
                socket.settimeout(seconds_left)
                if not environ["wsgi.input"].read(_PIECE_BYTES):
                    return
        finally:
            socket.settimeout(None)


def _receive_chunks(request: Any, limit: int) -> None:
    """Django would take a body with no Content-Length for an empty one."""
    received = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115 - it ends with the request
    try:
        while received.tell() <= limit and (piece := request.META["wsgi.input"].read(_PIECE_BYTES)):
            received.write(piece)
    except (OSError, ParseException):
        raise BadRequest("The chunked body is broken or cut short.") from None
    request.META["CONTENT_LENGTH"] = str(received.tell())
    received.seek(0)
    request._stream = received


class _TooLarge:
    def read(self, *size: int) -> NoReturn:
        raise RequestDataTooBig

    readline = read
