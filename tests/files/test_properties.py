"""Whatever the rows and however they are saved, they are read exactly or a question is asked."""

import csv
import io
from datetime import UTC, date, datetime
from decimal import Decimal
from types import SimpleNamespace

import pytest
from babel.dates import format_date
from babel.numbers import format_decimal
from django.test import override_settings
from hypothesis import example, given, settings
from hypothesis import strategies as st
from openpyxl import load_workbook

from apps.backoffice.files.listings import kind_chunks
from apps.common.money import Money
from apps.common.periods import day_start
from apps.common.tabular.cells import FileRefused
from apps.common.tabular.writer import csv_chunks, xlsx_chunks
from tests.files.sample import Sample, read

pytestmark = pytest.mark.once

WESTERN = ["Zoé", "Muñoz", "à", "L’Haÿ", "Ana; Léa", 'Jo "Jo"', "ÉLODIE", "Bob"]
RUSSIAN = ["Иван", "Ян", "Пётр, сын", "ООО Ромашка", "Bob"]
HABITS = {
    "en_US": (WESTERN, "cp1252", "mdy", "point"),
    "en_GB": (WESTERN, "cp1252", "dmy", "point"),
    "fr": (WESTERN, "cp1252", "dmy", "comma"),
    "es": (WESTERN, "cp1252", "dmy", "comma"),
    "ru": (RUSSIAN, "cp1251", "dmy", "comma"),
}
DAYS = st.dates(date(1990, 1, 1), date(2060, 1, 1))


@pytest.mark.parametrize("locale", HABITS)
@given(data=st.data())
def test_a_saved_file_is_never_misread(locale, data):
    names, code_page, date_order, decimal_mark = HABITS[locale]
    ids, cents = (
        st.text("0123456789", min_size=1, max_size=18),
        st.integers(0, 10**7) | st.integers(0, 9999).map(lambda n: n * 100),
    )
    rows = data.draw(st.lists(st.tuples(ids, st.sampled_from(names), cents, DAYS), min_size=1, max_size=4))
    pattern = data.draw(st.sampled_from(["0.00", "#,##0.00", "#,##0.##"]))
    style = data.draw(st.sampled_from(["short", "medium", "long", "full", "yyyy-MM-dd"]))
    table = [["ID", "first name", "Price", "starts_at"]] + [
        [id, name, format_decimal(Decimal(minor) / 100, pattern, locale), format_date(day, style, locale)]
        for id, name, minor, day in rows
    ]
    order = data.draw(st.permutations(range(4)))
    text = io.StringIO(data.draw(st.sampled_from(["", "Title\n\n"])), newline="")
    text.seek(0, io.SEEK_END)
    separator, line_end = data.draw(st.sampled_from(",;\t")), data.draw(st.sampled_from(["\n", "\r\n", "\r"]))
    csv.writer(text, delimiter=separator, lineterminator=line_end).writerows(
        [r[i] for i in order] for r in table
    )
    encoding = data.draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", code_page]))
    content = text.getvalue().replace("\u202f", "\xa0").encode(encoding)

    answers, given_so_far = {"encoding": encoding, "date_order": date_order, "decimal_mark": decimal_mark}, {}
    reading = None
    while reading is None:
        try:
            reading = read(content, **given_so_far)
        except FileRefused as question:
            given_so_far[question.field] = answers.pop(question.field)

    found = zip(reading["id"], reading["name"], reading["price"], reading["start"], strict=True)
    assert list(found) == [(id, name, Money(minor, "EUR"), day_start(day)) for id, name, minor, day in rows]


TEXTS = st.text("aZ09éЖ =+-@'\",;\n\t.", min_size=1, max_size=8).map(str.strip)
ROWS = st.fixed_dictionaries(
    {
        "id": st.sampled_from(
            ["007", "=1+1", "@x", "-30", "+221771234567", "'a", "1234567890123456789", '="1"']
        ),
        "name": TEXTS,
        "price": st.none() | st.integers(0, 10**15 - 1).map(lambda minor: Money(minor, "EUR")),
        "dinars": st.integers(0, 10**6).map(lambda minor: Money(minor, "KWD")),
        "rate": st.decimals(0, 1, places=4),
        "start": st.builds(datetime.combine, DAYS, st.times(), st.just(UTC)),
        "end": st.none() | DAYS.map(lambda day: datetime(day.year, day.month, day.day, 23, tzinfo=UTC)),
    }
)
REPEATED_HOUR = [{"id": "1", "start": datetime(2026, 10, 25, hour, 30, tzinfo=UTC)} for hour in (0, 1)]


@pytest.mark.parametrize("format", ["csv", "xlsx"])
@settings(max_examples=30)
@given(rows=st.lists(ROWS, max_size=4))
@example(rows=REPEATED_HOUR)
def test_what_was_exported_imports_unchanged(format, rows):
    kind = Sample()
    with override_settings(TIME_ZONE="Europe/Paris"):
        reading = read(
            b"".join(kind_chunks(kind, [kind.export_resource(SimpleNamespace(**r)) for r in rows], format))
        )
    assert reading.errors == []
    assert [
        {name: getattr(line, name) for name in row} for line, row in zip(reading.lines, rows, strict=True)
    ] == rows


def test_text_stays_inert_and_numbers_stay_numbers():
    row = ["=1+1", "@x", "+a", "-a", -30, Decimal("-30.50")]
    assert b"".join(csv_chunks("abcdef", [row])).splitlines()[1] == b"'=1+1,'@x,'+a,'-a,-30,-30.50"
    cells = load_workbook(io.BytesIO(b"".join(xlsx_chunks("abcdef", [row])))).active[2]
    assert [(cell.value, cell.data_type) for cell in cells] == list(zip(row, "ssssnn", strict=True))
