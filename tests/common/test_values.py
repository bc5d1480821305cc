from datetime import date, datetime, timedelta
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apps.common.codes import ALPHABET, fold, one_slip_away, random_parts
from apps.common.errors import InvalidInput
from apps.common.money import Money
from apps.common.periods import Period, add_local_days, parse_moment
from apps.common.text import csv_cell

pytestmark = pytest.mark.once


@pytest.mark.parametrize(
    "typed",
    [
        "yoot-noël2019-7kq4xm",
        " YOOT NOEL 2019\u00a07KQ4XM\n",
        "Y00T—N0E12OI9−7KQ4XM",
        "УООТ_NОЕL2019ー7кq4хм",
        "ＹＯＯＴ\u200bNOEL2019‑7KQ4XM",
    ],
)
def test_spellings_of_one_code_fold_alike(typed):
    assert fold(typed) == "Y00TN0E120197KQ4XM"


@given(st.text())
def test_folding_twice_changes_nothing(typed):
    assert fold(fold(typed)) == fold(typed)


def test_random_parts_use_the_whole_alphabet_and_survive_folding():
    parts = random_parts(length=7, count=2000)
    assert (len(parts), set(map(len, parts))) == (2000, {7})
    assert set("".join(parts)) == set(ALPHABET) == set(fold(ALPHABET))
    assert not set(ALPHABET) & set("AEIOUY01L")


@pytest.mark.parametrize(
    ("typed", "is_near"), [("BCF", True), ("BC", True), ("BCDF", True), ("CBD", True), ("DCB", False)]
)
def test_one_slip(typed, is_near):
    assert ("BCD" in set(one_slip_away(typed))) == is_near


@pytest.mark.parametrize(
    ("amount", "currency", "minor", "plain"),
    [("9", "EUR", 900, "9.00"), ("19.990", "EUR", 1999, "19.99"), ("2E+3", "XOF", 2000, "2000")],
)
def test_money_is_exact(amount, currency, minor, plain):
    money = Money.exact(Decimal(amount), currency)
    assert (money.minor, money.plain) == (minor, plain)


@pytest.mark.parametrize(
    ("amount", "currency"),
    [("0.5", "XOF"), ("1.001", "EUR"), ("NaN", "EUR"), ("1E+999999", "EUR"), ("1E-99", "EUR")],
)
def test_money_refuses_what_it_cannot_hold(amount, currency):
    with pytest.raises(InvalidInput):
        Money.exact(Decimal(amount), currency)


def test_money_rounds_half_up():
    assert [Money(minor, "XOF").times(Decimal("0.1")).minor for minor in (14, 15, 25)] == [1, 2, 3]


def test_days_follow_the_clock_change(settings):
    settings.TIME_ZONE = "Europe/Paris"
    day = Period.of_days(date(2026, 10, 25), date(2026, 10, 25))
    assert (day.end - day.start, day.days()) == (timedelta(hours=25), [date(2026, 10, 25)])
    assert parse_moment("2026-10-25", bare_date_is_end=True) == datetime.fromisoformat("2026-10-25T23:00Z")
    assert add_local_days(parse_moment("2026-10-22T09:00"), 7) == datetime.fromisoformat("2026-10-29T08:00Z")


@pytest.mark.parametrize("text", ["", "tomorrow", "2026-02-30", "0001-01-01", "9999-12-31T23:59Z"])
def test_unusable_dates_are_refused(text):
    with pytest.raises(InvalidInput):
        parse_moment(text)


@pytest.mark.parametrize(
    ("text", "cell"), [("=1+1", "'=1+1"), ("@x", "'@x"), ("-30", "-30"), ('a;"b', '"a;""b"')]
)
def test_text_stays_inert_in_a_spreadsheet(text, cell):
    assert csv_cell(text) == cell
