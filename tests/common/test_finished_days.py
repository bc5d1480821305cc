from datetime import UTC, date, datetime

import pytest

from apps.common.finished_days import LARGE_TOTAL, with_finished_days_kept
from apps.common.periods import Period

NOW = datetime(2026, 3, 3, 12, tzinfo=UTC)


@pytest.mark.parametrize(
    ("first", "last", "each", "growth"),
    [
        (1, 4, LARGE_TOTAL, [0, 0, 1, 1]),
        (1, 4, 1, [1, 1, 1, 1]),
        (1, 2, LARGE_TOTAL, [0, 0]),
        (3, 3, LARGE_TOTAL, [1]),
    ],
)
def test_only_large_finished_days_are_kept(first, last, each, growth):
    period = Period.of_days(date(2026, 3, first), date(2026, 3, last))

    def read(value):
        return with_finished_days_kept(
            "figure", period, lambda part: dict.fromkeys(part.days(), value), now=NOW
        )

    assert read(each) == dict.fromkeys(period.days(), each)
    assert [value - each for value in read(each + 1).values()] == growth
