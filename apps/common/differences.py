from collections.abc import Iterator, Mapping
from typing import Any, Self

from django.db.models import Model, Q, QuerySet


class Difference(str):
    """What a reconciliation check found, as an English sentence.

    It keeps its parts, so that staff can read it in their own language and open the row.
    """

    wording: str
    values: dict[str, str]
    model: type[Model] | None

    def __new__(cls, wording: str, model: type[Model] | None = None, **values: Any) -> Self:
        """Mark `wording` with `gettext_noop`. With a `model`, the value `id` is its row's key."""
        texts = {name: str(value) for name, value in values.items()}
        difference = super().__new__(cls, wording % texts)
        difference.wording, difference.values, difference.model = wording, texts, model
        return difference


def rows_that_differ(rows: QuerySet[Any], problems: Mapping[str, Q], **shown: str) -> Iterator[Difference]:
    """One for each row that meets a wording's condition. `shown` names the columns that it quotes besides `id`."""
    for wording, condition in problems.items():
        for row_id, *values in rows.filter(condition).values_list("pk", *shown.values()):
            yield Difference(wording, rows.model, id=row_id, **dict(zip(shown, values, strict=True)))
