"""Encodings, separators, headers and workbooks."""

import io
import re
import zipfile
from datetime import UTC, date, datetime

import pytest
from django.utils import translation

from apps.common.money import Money
from apps.common.tabular.cells import FileRefused
from tests.files.sample import read
from tests.support.files import workbook

pytestmark = pytest.mark.once


def refusal(content, **options):
    with pytest.raises(FileRefused) as caught:
        read(content, **options)
    return caught.value


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *[("Zoé Иванова", e) for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")],
        *[(n, "cp1252") for n in ("Zoé", "MUÑOZ", "L’été à Noël", "Cœur 5 €", "NDèye", "Conceição")],
        *[(n, "cp1251") for n in ("Иван", "ПЁТР", "Компенсация за рейс № 5", "Олег Li")],
    ],
)
def test_the_encoding_is_recognised(name, encoding):
    assert read(f"id,firstName\n1,{name}\n".encode(encoding))["name"] == [name]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Ян", "cp1251"),
        ("à", "cp1252"),
        ("Zoé", "mac-roman"),
        ("Zoé", "cp850"),
        ("Иван", "koi8-r"),
        ("Иван", "cp866"),
    ],
)
def test_an_unclear_encoding_is_asked_for(name, encoding):
    content = f"id,firstName\n1,{name}\n".encode(encoding)
    assert refusal(content).field == "encoding"
    assert read(content, encoding=encoding)["name"] == [name]


def test_a_file_in_two_encodings_names_the_line():
    assert "Line 3" in str(refusal("id,firstName\n1,Zoé\n".encode() + "2,Léa\n".encode("cp1252")))


def test_an_accent_far_down_the_file_counts():
    content = "id,firstName\n" + f"1,{'a' * 200}\n" * 6000 + "2,Zoé\n"
    assert read(content.encode("cp1252"))["name"][-1] == "Zoé"


@pytest.mark.parametrize("encoding", ["klingon", "base64", "\0"])
def test_an_unknown_encoding_is_named(encoding):
    assert "is unknown" in str(refusal("id\n1\n", encoding=encoding))


@pytest.mark.parametrize(
    "content",
    [
        "\ufeffid;price\r\nA1;19,99",
        "sep=;\nid;price\nA1;19,99\n",
        "sep=:\nid:price\nA1:19,99\n",
        "id\tprice\rA1\t19,99\r",
        'id, price\nA1, "19,99"\n',
        "Prices, March\n\n PRICE (€) ;Notes; I.D. \n;;\n19,99;a,b,c;A1\n  \n;;\n",
        "id,price\nA1,19.99,\nid,price\n",
        'id,price\n"=""A1""",19.99\n',
        workbook(["Prices"], [], [None, "Price", "ID"], [None, 19.99, "A1"]),
    ],
)
def test_layouts_give_the_same_row(content):
    reading = read(content)
    assert (reading["id"], reading["price"]) == (["A1"], [Money(1999, "EUR")])


@pytest.mark.parametrize("heading", ["Prénom", "PRENOM", "nombre", "Имя", "First name", "first_name"])
@pytest.mark.parametrize("language", ["en", "ru"])
def test_headings_match_labels_in_every_language(settings, heading, language):
    settings.LANGUAGES = [(code, code) for code in ("en", "fr", "es", "ru")]
    with translation.override(language):
        assert read(f"id;{heading}\n1;Ana\n")["name"] == ["Ana"]


def test_unused_columns_are_pointed_out():
    assert read("id,prise\n1,5\n").warnings == ["These columns are not used: prise."]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("price;startsAt\n5;2026-03-01\n", "Missing column: id"),
        ("id,price,Price\n1,2,3\n", "more than one heading for price"),
        ("id,price (USD)\n1,2\n", "must be in EUR"),
        ('id,firstName\n1,Ana\n2,"Léa\n3,Zoé\n', "Row 3 has a quotation mark"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "old XLS"),
        (b"%PDF-1.7", "not a CSV or XLSX"),
        (workbook(["id"], ["1"])[:-200], "damaged"),
        (workbook(["id"], ["1"], change=lambda book: book.copy_worksheet(book.active)), "Several sheets"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_an_unreadable_file_names_the_cause(content, cause):
    assert cause in str(refusal(content))


@pytest.mark.parametrize("content", ["id,price\nA1,19,99\n", "id,price,firstName\nA1,19,99,\n"])
def test_a_decimal_comma_without_quotes_is_not_cut_short(content):
    assert "cells, but the header has" in read(content).errors[0][2]


def test_the_sheet_with_the_columns_is_found():
    content = workbook(["id"], ["1"], change=lambda book: book.create_sheet("Notes", 0).append(["Read me"]))
    assert read(content)["id"] == ["1"]


def rewritten(content, change):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "sheet1" in name else old.read(name))
    return file.getvalue()


def test_rows_beyond_a_sheets_declared_size_are_read():
    content = rewritten(workbook(["id"], ["1"], ["2"]), lambda xml: re.sub(rb'ref="A1:A3"', b'ref="A1"', xml))
    assert read(content)["id"] == ["1", "2"]


def test_a_workbook_that_unpacks_too_far_is_refused():
    assert "too large" in str(refusal(rewritten(workbook(["id"]), lambda xml: xml + b" " * 12_000_000)))


def test_workbook_cells_are_read_as_they_show():
    reading = read(
        workbook(
            ["id", "price", "rate", "endsAt"],
            [(123456, "00000000"), 0.1 + 0.2, (0.15, "0%"), (date(2026, 3, 1), "DD/MM/YYYY")],
            [221771234567, 5, None, datetime(2026, 3, 1)],  # noqa: DTZ001
        )
    )
    assert reading["id"] == ["00123456", "221771234567"]
    assert reading["price"] == [Money(30, "EUR"), Money(500, "EUR")]
    assert str(reading["rate"][0]) == "0.15"
    assert reading["end"] == [datetime(2026, 3, 2, tzinfo=UTC), datetime(2026, 3, 1, tzinfo=UTC)]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ([1.23e15, 1], "1.23E+15"),
        ([date(2026, 3, 1), 1], "into the date"),
        ([1.1, 1], "into the number"),
        (["A1", date(2026, 5, 12)], "into the date"),
        (["A1", "=1+1"], "no saved result"),
        (["#N/A", 1], "spreadsheet error"),
    ],
)
def test_what_a_spreadsheet_damaged_is_refused(row, cause):
    [(number, _column, message)] = read(workbook(["id", "price"], row)).errors
    assert number == 2
    assert cause in message


def test_dates_half_converted_by_a_spreadsheet_are_pointed_out():
    content = workbook(["id", "startsAt"], ["1", date(2026, 1, 3)], ["2", "21/03/2026"])
    assert "swaps day and month" in read(content).warnings[0]
