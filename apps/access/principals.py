from dataclasses import dataclass
from enum import StrEnum

from apps.audit.actors import Actor


class Level(StrEnum):
    ANYONE = "anyone"
    USER = "user"
    SERVICE = "service"
    ADMIN = "admin"


TOKEN_LEVELS = (Level.USER, Level.SERVICE, Level.ADMIN)


@dataclass(frozen=True)
class Principal:
    """Whoever presented a valid credential."""

    # Owns idempotency keys. A subject keeps it from one short-lived token to the next.
    caller: str
    scopes: frozenset[str]
    actor: Actor
    subject: str = ""
    # The backend or website that vouches for the subject; wrong codes are also counted against it.
    site: str = ""
    token_id: int | None = None

    def has(self, domain: str, level: Level) -> bool:
        """`admin` covers `service`, but never `user`, which is tied to being a subject."""
        return f"{domain}:{level}" in self.scopes or (
            level == Level.SERVICE and f"{domain}:admin" in self.scopes
        )


ANONYMOUS = Principal(caller="anonymous", scopes=frozenset(), actor=Actor("subject"))
