"""What reading a file found. It is stored as JSON, in the language of the person who asked."""

from collections import Counter
from dataclasses import dataclass, field

from django.utils.translation import gettext as _

from apps.backoffice.files.kinds import ImportKind, Line, Outcome
from apps.backoffice.files.widgets import shown

SAMPLES_PER_OUTCOME = 10
ROW_WARNINGS_SHOWN = 5
ERRORS_SHOWN = 100

# Row, column and cause.
Problem = tuple[int, str, str]


@dataclass
class Report:
    # Why the file could not be read at all, and the reading option that would settle it.
    refusal: str = ""
    option: str = ""
    facts: list[tuple[str, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    warned_rows: int = 0
    counts: dict[str, int] = field(default_factory=Counter)
    columns: list[str] = field(default_factory=list)
    # Row, outcome, remark and values of the first rows of each outcome.
    samples: list[tuple[int, str, str, list[str]]] = field(default_factory=list)
    errors: list[Problem] = field(default_factory=list)
    error_count: int = 0

    @property
    def is_refused(self) -> bool:
        return bool(self.refusal or self.error_count)

    def count(self, outcome: Outcome) -> int:
        return self.counts.get(outcome, 0)

    def add(self, kind: ImportKind, line: Line) -> list[Problem]:
        self.counts[line.outcome.value] += 1
        if line.warning:
            self._warn(line)
        if not line.problems:
            if self.counts[line.outcome] <= SAMPLES_PER_OUTCOME:
                values = [shown(getattr(line, kind.fields[name].attribute)) for name in self.columns]
                self.samples.append((line.number, line.outcome.value, str(line.remark), values))
            return []
        problems = [(line.number, kind.column_names.get(name, ""), cause) for name, cause in line.problems]
        self.errors += problems[: ERRORS_SHOWN - len(self.errors)]
        self.error_count += len(problems)
        return problems

    def _warn(self, line: Line) -> None:
        self.warned_rows += 1
        if self.warned_rows <= ROW_WARNINGS_SHOWN:
            self.warnings.append(
                _("Row %(row)d: %(warning)s") % {"row": line.number, "warning": line.warning}
            )
            return
        if self.warned_rows > ROW_WARNINGS_SHOWN + 1:
            self.warnings.pop()
        self.warnings.append(_("Rows with a warning, in all: %(count)d.") % {"count": self.warned_rows})
