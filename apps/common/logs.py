"""Log lines: one JSON object each, tied to their request or job, with secrets blanked."""

import json
import logging
import os
import re
import time
from collections.abc import Mapping
from contextvars import ContextVar
from typing import Any

# What the thread is working on, such as `request_id` or `job_id`. Every line it logs carries these.
working_on: ContextVar[Mapping[str, Any] | None] = ContextVar("working_on", default=None)

HIDDEN = "[hidden]"
_SECRET_SETTING = re.compile(r"(SECRET|KEY|TOKEN|PASSWORD|PIN|PIN_CODE)S?$")
_SHORTEST_SECRET = 6
# Our own messages hold no secret. These catch what libraries put in theirs, and in exceptions.
_SECRETS = re.compile(
    r"""
      \b(?:cf|whsec|[sr]k_live|[sr]k_test)_[\w+/=]{8,}   # API tokens, signing secrets, Stripe keys
    | \beyJ[\w-]{8,}\.[\w.-]+                            # JWTs
    | (?<=Bearer\ )[^\s'"]+ | (?<=Basic\ )[^\s'"]+
    | (?<=://)[^\s/]+(?=@)                               # a URL's user and password
    | (?<=\?)[\w.%-]+=[^\s'"]*                           # query strings
    | (?<=DETAIL:\ \ ).+                                 # PostgreSQL quotes the row it refused
    | (?<![\w.+-])[\w.+-]{1,64}@[\w-]+\.[\w.-]+          # e-mail addresses
    | \+\d{8,15}\b                                       # phone numbers
    """,
    re.VERBOSE,
)


class JsonFormatter(logging.Formatter):
    """`extra={"facts": {...}}` adds fields. They are written as they are, so give only ids and figures."""

    def __init__(self) -> None:
        super().__init__()
        self.secret_values = [
            value
            for name, value in os.environ.items()
            if _SECRET_SETTING.search(name) and len(value) >= _SHORTEST_SECRET
        ]

    def format(self, record: logging.LogRecord) -> str:
        return json.dumps(self.fields(record))

    def fields(self, record: logging.LogRecord) -> dict[str, Any]:
        second = time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(record.created))
        fields = {
            "time": f"{second}.{int(record.msecs):03}Z",
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": self.blanked(record.getMessage()),
            **(working_on.get() or {}),
            **getattr(record, "facts", {}),
        }
        if record.exc_info:
            fields["exception"] = self.blanked(self.formatException(record.exc_info))
        return fields

    def blanked(self, text: str) -> str:
        for value in self.secret_values:
            text = text.replace(value, HIDDEN)
        return _SECRETS.sub(HIDDEN, text)


class TextFormatter(JsonFormatter):
    """The same fields, for a person at a terminal."""

    def format(self, record: logging.LogRecord) -> str:
        fields = self.fields(record)
        exception = fields.pop("exception", "")
        words = [fields.pop(name) for name in ("time", "level", "logger", "message")]
        words += [f"{name}={value}" for name, value in fields.items()]
        return f"{' '.join(words)}\n{exception}".rstrip()


def has_exception(record: logging.LogRecord) -> bool:
    return bool(record.exc_info)
