import json
import re
from decimal import Decimal
from itertools import islice
from typing import IO, Any, NoReturn

from django.utils.encoding import force_bytes
from django.utils.translation import gettext as _
from rest_framework.parsers import BaseParser

from apps.common.errors import InvalidInput
from apps.common.text import is_storable

MAX_DEPTH = 32
# Thirty for each item of the largest batch. Five megabytes of tiny values would take 200 once parsed.
MAX_VALUES = 300_000
_STRING_OR_MARK = re.compile(rb'"(?:[^"\\]++|\\.)*+"?|([,\[{])', re.DOTALL)


class StrictJSONParser(BaseParser):
    """Reads fractions as Decimal, and refuses what no field could hold or no database store."""

    media_type = "application/json"

    def parse(self, stream: IO[Any], media_type: str | None = None, parser_context: Any = None) -> Any:
        body = force_bytes(stream.read(), errors="surrogatepass")
        if has_too_many_values(body):
            raise InvalidInput(
                _("The JSON holds too many values. A batch has 10,000 items at most."), field="body"
            )
        try:
            data = json.loads(body, parse_float=Decimal, parse_constant=_refuse_constant)
        except RecursionError:
            raise InvalidInput(_("The JSON is nested too deeply."), field="body") from None
        except (ValueError, ArithmeticError) as error:
            raise InvalidInput(_("This is not valid JSON: %(why)s") % {"why": error}, field="body") from None
        check_storable(data)
        return data


def has_too_many_values(body: bytes) -> bool:
    """Counts commas and brackets, without parsing. Those inside strings are set aside only if it matters."""
    if len(body) <= MAX_VALUES or sum(map(body.count, b",[{")) <= MAX_VALUES:
        return False
    marks = (token for token in _STRING_OR_MARK.finditer(body) if token.lastindex)
    return any(islice(marks, MAX_VALUES, None))


def check_storable(value: Any, path: tuple[Any, ...] = ()) -> None:
    if len(path) > MAX_DEPTH:
        raise InvalidInput(_("The JSON is nested too deeply."), field="body")
    if isinstance(value, str):
        if not is_storable(value):
            field = ".".join(map(str, path)) or "body"
            raise InvalidInput(_("NUL and broken Unicode characters are not allowed."), field=field)
    elif isinstance(value, dict):
        for key, item in value.items():
            check_storable(key, path)
            check_storable(item, (*path, key))
    elif isinstance(value, list):
        for index, item in enumerate(value):
            check_storable(item, (*path, index))


def _refuse_constant(name: str) -> NoReturn:
    raise ValueError(f"{name} is not a number")
