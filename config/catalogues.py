"""Compiles the translations. The wheel's build runs this file alone, so it imports nothing of the project."""

import os
from pathlib import Path


def compile_catalogues(source: Path, target: Path) -> None:
    """Bring each .mo file under `target` up to date with its .po file under `source`."""
    for text in source.glob("*/LC_MESSAGES/*.po"):
        compiled = target / text.relative_to(source).with_suffix(".mo")
        edited = text.stat().st_mtime_ns
        if not compiled.exists() or compiled.stat().st_mtime_ns != edited:
            _compile(text, compiled, edited)


def _compile(text: Path, compiled: Path, edited: int) -> None:
    # Imported late, since nearly every start finds nothing to compile.
    from babel.messages.mofile import write_mo
    from babel.messages.pofile import read_po

    with text.open("rb") as file:
        catalogue = read_po(file, abort_invalid=True)
    compiled.parent.mkdir(parents=True, exist_ok=True)
    # Processes start together, and none may read another's half-written file.
    draft = compiled.with_suffix(f".{os.getpid()}.mo")
    with draft.open("wb") as file:
        write_mo(file, catalogue)
    os.utime(draft, ns=(edited, edited))
    draft.replace(compiled)
