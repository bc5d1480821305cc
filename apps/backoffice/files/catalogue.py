"""The kinds that the enabled domains declare."""

from django.utils.translation import gettext as _

from apps.backoffice.files.kinds import FileKind, ImportKind
from apps.backoffice.registry import sections
from apps.common.errors import NotFound


def file_kinds() -> dict[str, type[FileKind]]:
    return {kind.kind_name: kind for domain in sections().values() for kind in domain.file_kinds}


def import_kinds() -> dict[str, type[ImportKind]]:
    return {name: kind for name, kind in file_kinds().items() if issubclass(kind, ImportKind)}


def kind_to_export(name: str) -> FileKind:
    if name not in file_kinds():
        message = _("“%(name)s” cannot be exported. Choose among: %(kinds)s.")
        raise NotFound(message % {"name": name, "kinds": ", ".join(file_kinds())})
    return file_kinds()[name]()


def kind_to_import(name: str) -> ImportKind:
    if name not in import_kinds():
        message = _("“%(name)s” cannot be imported. Choose among: %(kinds)s.")
        raise NotFound(message % {"name": name, "kinds": ", ".join(import_kinds())})
    return import_kinds()[name]()
