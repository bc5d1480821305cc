"""Takes a file through a kind: all of it, or none."""

import sqlite3
import tempfile
import zlib
from collections.abc import Callable, Iterable
from contextlib import closing
from datetime import datetime
from typing import IO

from django.db import connection, transaction

from apps.audit.actors import Actor
from apps.backoffice.files.kinds import ImportKind, Line, still_new
from apps.backoffice.files.report import Problem, Report
from apps.backoffice.files.survey import Options, Survey
from apps.common.tabular.cells import FileRefused

_ADVISORY_LOCKS = 0xC0FF02


def file_load(
    kind: ImportKind,
    file: IO[bytes],
    *,
    options: Options,
    actor: Actor,
    now: datetime,
    keep: Callable[[Report], bool],
    on_problems: Callable[[Iterable[Problem]], object],
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Report:
    """A preview does the same work and rolls it back, so it meets every rule that the import will.

    `keep` is called in the transaction of a file with no error, and says whether to commit it.
    """
    kind.actor, kind.now = actor, now
    with tempfile.TemporaryFile() as spool:
        try:
            survey = Survey(kind, file, options, spool)
        except FileRefused as error:
            return Report(refusal=str(error), option=error.field or "")
        report = Report(facts=survey.facts, warnings=survey.warnings)
        report.columns = [column.column_name for column in survey.columns]
        with closing(_SeenKeys(kind)) as seen, transaction.atomic():
            _wait_for_turn(kind)
            for records in survey.batches():
                lines = [kind.read(record) for record in records]
                seen.settle_repeats(still_new(lines))
                if sound := still_new(lines):
                    kind.import_lines(sound)
                on_problems([problem for line in lines for problem in report.add(kind, line)])
                progress(sum(report.counts.values()), survey.total)
            if report.is_refused or not keep(report):
                transaction.set_rollback(True)
    return report


def _wait_for_turn(kind: ImportKind) -> None:
    """Imports of one kind run in turn, so that each sees what the last added. SQLite has one writer anyway."""
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            number = zlib.crc32(kind.kind_name.encode()) >> 1
            cursor.execute("SELECT pg_advisory_xact_lock(%s, %s)", [_ADVISORY_LOCKS, number])


class _SeenKeys:
    """The keys met so far in this file, in a scratch database so that memory stays flat.

    They are kept as 64-bit hashes. A clash, once in 30 million files of a million rows, shows as an error.
    """

    def __init__(self, kind: ImportKind) -> None:
        self.kind = kind
        self.scratch = sqlite3.connect("")
        self.scratch.execute("PRAGMA cache_size = -64000")
        self.scratch.execute("CREATE TABLE seen (key INTEGER PRIMARY KEY, content, number)")

    def settle_repeats(self, lines: list[Line]) -> None:
        rows = [(hash(self.kind.key(line)), hash(self.kind.values(line)), line.number) for line in lines]
        if self.scratch.executemany("INSERT OR IGNORE INTO seen VALUES (?, ?, ?)", rows).rowcount == len(
            rows
        ):
            return
        for line, (key, content, number) in zip(lines, rows, strict=True):
            first = self.scratch.execute("SELECT content, number FROM seen WHERE key = ?", [key]).fetchone()
            if first[1] != number:
                self.kind.repeats(line, first_row=first[1], is_identical=first[0] == content)

    def close(self) -> None:
        self.scratch.close()
