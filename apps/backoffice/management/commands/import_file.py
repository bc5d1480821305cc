import shutil
import tempfile
from argparse import ArgumentParser
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any

from django.core.management import CommandError

from apps.backoffice.files.catalogue import import_kinds, kind_to_import
from apps.backoffice.files.imports import import_from_command
from apps.backoffice.files.kinds import Outcome
from apps.backoffice.files.report import Problem, Report
from apps.backoffice.files.survey import Options
from apps.backoffice.management.base import OperatorCommand
from apps.common.tabular.dates import DAY_FIRST, MONTH_FIRST
from apps.common.tabular.numbers import COMMA, POINT

FLAGS = {
    "date_order": "--date-order dmy or --date-order mdy",
    "decimal_mark": "--decimal-mark point or --decimal-mark comma",
    "encoding": "--encoding, as in --encoding windows-1252",
}


class Command(OperatorCommand):
    help = "Import a CSV or XLSX file, all of it or none. Exits 1, listing every error, if it is refused."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("kind", metavar="KIND", help=", ".join(import_kinds()))
        parser.add_argument("file", metavar="FILE", type=Path)
        parser.add_argument(
            "--dry-run", action="store_true", help="Show what would change, and change nothing."
        )
        parser.add_argument(
            "--date-order", choices=[DAY_FIRST, MONTH_FIRST], default="", help="For 01/03/2026."
        )
        parser.add_argument("--decimal-mark", choices=[POINT, COMMA], default="", help="For 1,234.")
        parser.add_argument("--encoding", default="", help="Such as windows-1252 or windows-1251.")

    def handle(self, *, kind: str, file: Path, dry_run: bool, **options: Any) -> None:
        importer = kind_to_import(kind)
        with _opened(file) as source:
            report = import_from_command(
                kind=importer,
                file=source,
                name=file.name,
                options=Options(**{name: options[name] for name in FLAGS}),
                is_dry_run=dry_run,
                on_problems=self._list_problems,
            )
        if report.refusal:
            hint = f" Use {FLAGS[report.option]}." if report.option in FLAGS else ""
            raise CommandError(f"{report.refusal}{hint} Nothing was imported.")
        for warning in report.warnings:
            self.stderr.write(f"Warning: {warning}")
        if report.error_count:
            raise CommandError(f"Errors: {report.error_count}. Nothing was imported.")
        self._describe(report, is_dry_run=dry_run)

    def _list_problems(self, problems: Iterable[Problem]) -> None:
        for row, column, cause in problems:
            self.stderr.write(f"Row {row}, column {column}: {cause}" if column else f"Row {row}: {cause}")

    def _describe(self, report: Report, *, is_dry_run: bool) -> None:
        self.stdout.write("Read as: " + "; ".join(f"{label}: {value}" for label, value in report.facts))
        if is_dry_run:
            for row, outcome, remark, values in report.samples:
                self.stdout.write(
                    f"Row {row}, {Outcome(outcome).label.lower()}: {' | '.join(values)} {remark}".strip()
                )
        new, changed, known = (report.count(o) for o in (Outcome.NEW, Outcome.CHANGED, Outcome.KNOWN))
        verdict = "Dry run, nothing was changed" if is_dry_run else "Imported"
        self.stdout.write(f"{verdict}: {new} new, {changed} changed, {known} already imported.")


def _opened(path: Path) -> IO[bytes]:
    try:
        source = path.open("rb")
    except OSError as error:
        raise CommandError(f"Cannot read {path}: {error.strerror}.") from None
    if source.seekable():
        return source
    # The reader goes over the file more than once, which a pipe does not allow.
    copy = tempfile.TemporaryFile()  # noqa: SIM115 - the caller closes it
    with source:
        shutil.copyfileobj(source, copy)
    return copy
