"""A kind with one column of each sort, read and written with no database."""

import io
from dataclasses import dataclass

from django.utils.translation import gettext_lazy as _

from apps.backoffice.files.kinds import Column, ImportKind
from apps.backoffice.files.survey import Options, Survey
from apps.backoffice.files.widgets import FractionWidget, IdWidget, MomentWidget, MoneyWidget, TextWidget
from tests.support.files import as_bytes


class Sample(ImportKind):
    id = Column("id", IdWidget())
    firstName = Column("name", TextWidget(is_multiline=True), _("first name"), is_required=False)
    price = Column("price", MoneyWidget(lambda: "EUR"), is_required=False)
    fee = Column("fee", MoneyWidget(lambda: "XOF"), is_required=False)
    dinars = Column("dinars", MoneyWidget(lambda: "KWD"), is_required=False)
    rate = Column("rate", FractionWidget(), is_required=False)
    startsAt = Column("start", MomentWidget(), is_required=False)
    endsAt = Column("end", MomentWidget(is_end=True), is_required=False)


@dataclass
class Reading:
    lines: list
    warnings: list

    @property
    def errors(self):
        return [(line.number, *problem) for line in self.lines for problem in line.problems]

    def __getitem__(self, attribute):
        assert self.errors == []
        return [getattr(line, attribute) for line in self.lines]


def read(content, **options):
    kind = Sample()
    survey = Survey(kind, io.BytesIO(as_bytes(content)), Options(**options), io.BytesIO())
    return Reading([kind.read(record) for batch in survey.batches() for record in batch], survey.warnings)


def column(name, *cells, **options):
    rows = "".join(f"A{number};{cell}\n" for number, cell in enumerate(cells))
    return read(f"id;{name}\n{rows}", **options)
