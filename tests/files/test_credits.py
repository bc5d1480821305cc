from functools import partial

import pytest
from django.utils import timezone

from apps.access.roles import Role
from apps.audit.actors import SYSTEM
from apps.backoffice.files.imports import import_read
from apps.backoffice.links import screen_url
from apps.backoffice.models import Import
from apps.backoffice.reconciliation import reconcile
from apps.credits.models import Account, Entry
from apps.credits.services.ledger import credits_spend
from apps.credits.services.movements import credits_grant
from apps.outbox.models import Job
from tests.support.clients import Staff
from tests.support.files import csv_rows, exported, imported, refused, upload, workbook
from tests.support.races import race

pytestmark = pytest.mark.django_db

HEADER = "advertiser;quantity;reason;reference\n"
GRANTS = HEADER + "007;1 000;Solde d'été;\n42;5;Gift;R1\n"
IMPORT = "/admin/credits/account/import-credit-grants/"


def balances():
    return dict(Account.objects.values_list("advertiser", "balance"))


def test_a_resaved_and_extended_file_grants_only_its_new_rows():
    imported("credit-grants", GRANTS.encode("cp1252"))
    again = workbook(
        ["Reason", "Credits", "Advertiser", "Reference"],
        ["Reworded", 5, 42, "R1"],
        ["Solde d'été", 1000.0, "007"],
        ["Gift", 5, 42, "R2"],
    )
    assert imported("credit-grants", again) == "1 new, 0 changed, 2 already imported"
    assert (balances(), reconcile().differences) == ({"007": 1000, "42": 10}, [])


def test_the_reference_made_from_values_never_changes():
    imported("credit-grants", HEADER + "42;5;Gift;\n")
    assert Entry.objects.get().reference == "row-0cf0f6317f3043783e38824c"


@pytest.mark.parametrize(
    ("rows", "error"),
    [
        ("42;6;Gift;R1", "Row 2, column reference: This reference was already imported"),
        ("1;5;Gift;\n1;5;Gift;", "Row 3, column reference: Row 2 is identical"),
        ("1;5;Gift;R2\n2;5;Gift;R2", "Row 3, column reference: Row 2 has the same reference"),
        ("1;5;Gift;\n2;0;Gift;", "Row 3, column quantity"),
        ("1;1,5;Gift;", "Row 2, column quantity"),
        ("1;5;;", "Row 2, column reason"),
    ],
)
def test_a_doubtful_row_grants_nothing(rows, error):
    imported("credit-grants", GRANTS)
    assert error in refused("credit-grants", HEADER + rows)
    assert balances() == {"007": 1000, "42": 5}


@pytest.mark.parametrize("format", ["csv", "xlsx"])
def test_importing_an_export_grants_nothing_again(format):
    imported("credit-grants", GRANTS)
    credits_grant(advertiser="9", quantity=3, reason="", actor=SYSTEM, now=timezone.now())
    assert (
        imported("credit-grants", exported("credit-grants", format)) == "0 new, 0 changed, 3 already imported"
    )


def test_the_ledger_export_keeps_numbers_and_disarms_text():
    imported("credit-grants", HEADER + "42;50;@x;\n")
    credits_spend(advertiser="42", quantity=30, reason="=1+1", actor=SYSTEM, now=timezone.now())
    rows = [
        (r["amount"], r["balance_after"], r["reason"], r["actor"])
        for r in csv_rows(exported("credit-ledger"))
    ]
    assert rows == [("50", "50", "'@x", "command"), ("-30", "20", "'=1+1", "system")]


@pytest.mark.django_db(transaction=True)
def test_two_people_confirming_the_same_rows_grant_them_once():
    people = [Staff(Role.FINANCE) for _ in range(2)]
    files = [upload(person, IMPORT, GRANTS) for person in people]
    Import.objects.update(state="importing")

    race(*[lambda file=file: import_read(import_id=file.pk, round=file.round) for file in files * 2])

    assert balances() == {"007": 1000, "42": 5}
    assert sorted(file.report["counts"].get("new", 0) for file in Import.objects.all()) == [0, 2]
    assert set(Import.objects.values_list("state", flat=True)) == {"done"}


@pytest.mark.django_db(transaction=True)
def test_one_preview_confirmed_from_two_tabs_is_imported_once():
    tabs = [Staff(Role.FINANCE)]
    tabs.append(Staff(user=tabs[0].user))
    file = upload(tabs[0], IMPORT, GRANTS)

    race(*[partial(tab.post, screen_url(file, "confirm"), {"round": file.round}) for tab in tabs])

    assert balances() == {"007": 1000, "42": 5}
    assert Job.objects.filter(arguments__round=file.round + 1).count() == 1
    assert Import.objects.get().report["counts"]["new"] == 2
