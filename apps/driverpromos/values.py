"""Drivers and tickets. Both live in other systems, and are known here by their ids alone."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from django.utils.translation import gettext as _

from apps.audit.actors import Actor

LONGEST_ID = 100
LONGEST_TICKET = 100
LONGEST_NOTE = 2000

# A slash would make a token's subject ambiguous.
_ID = re.compile(rf"[^\s/]{{1,{LONGEST_ID}}}")


def is_id(text: str) -> bool:
    """Invisible characters, which pasting brings along, would name a driver who does not exist."""
    return bool(_ID.fullmatch(text)) and text.isprintable()


@dataclass(frozen=True)
class Driver:
    park_id: str
    driver_profile_id: str

    @classmethod
    def named(cls, subject: str) -> "Driver | None":
        """Read `<park_id>/<driver_profile_id>`."""
        park_id, _slash, profile_id = subject.partition("/")
        return cls(park_id, profile_id) if is_id(park_id) and is_id(profile_id) else None

    def __str__(self) -> str:
        return f"{self.park_id}/{self.driver_profile_id}"

    @property
    def ids(self) -> dict[str, str]:
        return {"park_id": self.park_id, "driver_profile_id": self.driver_profile_id}

    @property
    def actor(self) -> Actor:
        """The driver rather than their token, which lasts a day at most."""
        return Actor("subject", str(self))

    def problems(self) -> Iterator[tuple[str, str]]:
        for field, text in self.ids.items():
            if not is_id(text):
                message = _("Use 1 to %(longest)d characters, with no space or slash.")
                yield field, message % {"longest": LONGEST_ID}


@dataclass(frozen=True)
class Grounds:
    """Why a code is given: at least one ticket, and support's note."""

    chatterbox_ticket: str = ""
    tracker_ticket: str = ""
    description: str = ""

    @property
    def columns(self) -> dict[str, str]:
        return dict(vars(self))

    @property
    def reason(self) -> str:
        """For the audit trail."""
        tickets = {"Chatterbox": self.chatterbox_ticket, "Tracker": self.tracker_ticket}
        return ", ".join(f"{system} {ticket}" for system, ticket in tickets.items() if ticket)

    def problems(self) -> Iterator[tuple[str, str]]:
        tickets = {"chatterbox_ticket": self.chatterbox_ticket, "tracker_ticket": self.tracker_ticket}
        if not any(ticket.strip() for ticket in tickets.values()):
            yield "chatterbox_ticket", _("A Chatterbox ticket or a Tracker ticket is required.")
        for field, ticket in tickets.items():
            if len(ticket) > LONGEST_TICKET or not ticket.isprintable():
                message = _("Use %(longest)d visible characters at most, on one line.")
                yield field, message % {"longest": LONGEST_TICKET}
        if len(self.description) > LONGEST_NOTE:
            yield "description", _("Use %(longest)d characters at most.") % {"longest": LONGEST_NOTE}
