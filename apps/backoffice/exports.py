"""Files written by a job and kept in Django's storage for the staff member who asked."""

import tempfile
import uuid
from collections.abc import Iterable
from typing import IO, Any

from django.apps import apps
from django.contrib.auth.models import User
from django.core.files import File
from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import Model
from django.utils.translation import gettext as _

from apps.audit import services as audit
from apps.audit.actors import Actor
from apps.backoffice.models import Export
from apps.backoffice.vocabulary import EXPORT_DOWNLOADED, EXPORT_REQUESTED
from apps.common.errors import Conflict, Forbidden
from apps.outbox.jobs import enqueue
from apps.outbox.kinds import JobKind


@transaction.atomic
def export_start(
    kind: JobKind, *, name: str, owner: User, permission: str, source: Model | None = None, **arguments: Any
) -> Export:
    """The job's handler gets `export_id` and the arguments, and calls `export_store`."""
    export = Export(name=name, owner=owner, permission=permission)
    if source is not None:
        export.source_type, export.source_id = source._meta.label_lower, str(source.pk)
    export.save()
    export.job = enqueue(kind, export_id=export.pk, **arguments)
    export.save(update_fields=["job"])
    audit.record(Actor.staff(owner), EXPORT_REQUESTED, source or export, after={"file": name})
    return export


def export_store(*, export_id: int, chunks: Iterable[bytes]) -> None:
    """The file is attached only once whole, so a worker that dies leaves nothing to download."""
    with tempfile.TemporaryFile() as draft:
        draft.writelines(chunks)
        path = default_storage.save(f"exports/{uuid.uuid4().hex}", File(draft))
    if not Export.objects.filter(pk=export_id, file="").update(file=path):
        default_storage.delete(path)


@transaction.atomic
def export_open(*, export: Export, user: User) -> IO[bytes]:
    if export.owner_id != user.pk or not user.has_perm(export.permission):
        raise Forbidden
    if not export.file:
        raise Conflict(_("This export is not ready yet."))
    source: Model = export
    if export.source_type:
        source = apps.get_model(export.source_type)(pk=export.source_id)
    audit.record(Actor.staff(user), EXPORT_DOWNLOADED, source, after={"file": export.name})
    return export.file.open("rb")
