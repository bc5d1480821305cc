from dataclasses import dataclass
from typing import Any

from django.db.models import Model


@dataclass(frozen=True)
class Actor:
    """Who did it, by id alone, so that a person can be erased while the trail stays whole.

    `kind` is a model's label (`auth.user`, `access.token`, `campaigns.student`), or one of
    `system`, `command` and `subject`. `staff_id` is the staff member who answers for it.
    """

    kind: str
    id: str = ""
    staff_id: int | None = None

    @classmethod
    def of(cls, row: Model, *, staff_id: int | None = None) -> "Actor":
        return cls(row._meta.label_lower, str(row.pk), staff_id)

    @classmethod
    def staff(cls, user: Any) -> "Actor":
        return cls("auth.user", str(user.pk), user.pk)

    @property
    def columns(self) -> dict[str, Any]:
        """The values of a TrailRow's actor columns."""
        return {"actor_kind": self.kind, "actor_id": self.id, "actor_staff_id": self.staff_id}


SYSTEM = Actor("system")
COMMAND_LINE = Actor("command")
