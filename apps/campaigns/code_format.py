"""How a campaign's codes read: `YOOT-NOEL2019-7KQ4XM`."""

from django.utils.translation import gettext as _

from apps.common.codes import ALPHABET, plain_capitals
from apps.common.errors import InvalidInput

MAX_CODES = 5_000_000
SHORTEST_RANDOM_PART = 6
LONGEST_RANDOM_PART = 20
LONGEST_PREFIX = 90
# A blind guess must hit less than once in this many tries.
GUESS_ODDS = 100_000
MASK = "••••••"


def prefix_of(*, client_code: str, name: str) -> str:
    parts = {"client_code": plain_capitals(client_code), "name": plain_capitals(name)}
    for field, part in parts.items():
        if not part:
            raise InvalidInput(_("Use at least one letter or digit."), field=field)
    prefix = "-".join(parts.values())
    if len(prefix) > LONGEST_PREFIX:
        raise InvalidInput(_("This is too long to print in a code."), field="name")
    return prefix


def random_part_length(*, count: int, chosen: int | None = None) -> int:
    """The chosen length, or else the shortest that is safe for this many codes."""
    needed = SHORTEST_RANDOM_PART
    while count * GUESS_ODDS >= len(ALPHABET) ** needed:
        needed += 1
    if chosen is not None and chosen < needed:
        message = _("Codes this short would be too easy to guess. Use at least %(needed)d characters.")
        raise InvalidInput(message % {"needed": needed}, field="code_length")
    return chosen or needed
