import pytest

from apps.access.roles import Role
from apps.backoffice.reconciliation import reconcile
from apps.campaigns.models import CashBookLine, Code, Membership, Student
from apps.campaigns.selectors.printer_file import printer_file
from apps.campaigns.services.catalogue import catalogue_install
from apps.outbox.models import Event
from tests.campaigns.helpers import REFUSED, Shopper, make_campaign, queue_campaign, texts
from tests.support.clients import Staff
from tests.support.files import csv_rows, download, exported, imported, refused

pytestmark = pytest.mark.django_db

HEADER = "campaign,code,contact,activation\n"
CODES = HEADER + "Noël 2019,TEST-CODE-56FE78,,\nnoel2019,00123,Bob@example.org,2019-12-24 10:00:00\n"


@pytest.fixture(autouse=True)
def _catalogue(db):
    catalogue_install()


def test_a_known_student_takes_new_values_and_keeps_the_rest():
    imported("students", "email,firstName,ine\nAna@example.org,Ana,0012ab\n")
    assert imported("students", "email,lastName,firstName\nana@example.org,Sow,\n").startswith(
        "0 new, 1 changed"
    )
    assert list(Student.objects.values_list("first_name", "last_name", "ine")) == [("Ana", "Sow", "0012AB")]
    assert imported("students", exported("students", "xlsx")) == "0 new, 0 changed, 1 already imported"


def test_printed_codes_work_and_used_ones_are_history():
    campaign = make_campaign(0)
    assert imported("campaign-codes", CODES) == "2 new, 0 changed, 0 already imported"
    assert not (Membership.objects.exists())
    assert not (CashBookLine.objects.exists())
    assert not (Event.objects.exists())
    shopper = Shopper()
    assert shopper.activate("00123").json() == REFUSED
    shopper.redeem(" test code 56fe78 ")
    campaign.refresh_from_db()
    assert (campaign.total, campaign.used, reconcile().differences) == (2, 2, [])
    for again in (CODES, exported("campaign-codes"), exported("campaign-codes", "xlsx")):
        assert imported("campaign-codes", again) == "0 new, 0 changed, 2 already imported"


def test_a_later_file_marks_a_code_as_used():
    make_campaign(0)
    imported("campaign-codes", CODES)
    assert imported("campaign-codes", HEADER + "noel2019,testcode56fe78,,2020-01-31\n").startswith(
        "0 new, 1 changed"
    )
    assert Shopper().activate("TEST-CODE-56FE78").json() == REFUSED
    assert reconcile().differences == []


def test_each_bad_code_is_named():
    taken = texts(make_campaign(1, name="other"))[0]
    make_campaign(0)
    make_campaign(0, name="twin")
    make_campaign(0, name="twin", client_code="ACME")
    queue_campaign(1, name="busy")
    rows = [
        f"noel2019,{taken},,",
        "nope,A1,,",
        "twin,A2,,",
        "busy,A3,,",
        "noel2019,--,,",
        "noel2019,A4,a@b.org,",
    ]
    output = refused("campaign-codes", HEADER + "\n".join([*rows, "ACME / twin,A5,,"]))
    causes = [
        "belongs to the campaign",
        "No campaign",
        "Several campaigns",
        "being generated",
        "letters",
        "date",
    ]
    for row, (line, cause) in enumerate(zip(output.splitlines()[:-1], causes, strict=True), start=2):
        assert line.startswith(f"Row {row}, column")
        assert cause in line
    assert Code.objects.count() == 1


def test_the_printers_file_is_known_even_when_two_clients_share_a_name():
    make_campaign(2, client_code="ACME")
    content = b"".join(printer_file(make_campaign(2).pk))
    assert imported("campaign-codes", content) == "0 new, 0 changed, 2 already imported"


def test_exporting_codes_needs_the_download_permission_and_leaves_void_ones_out():
    campaign, _other = make_campaign(2), make_campaign(1, name="other")
    campaign.codes.filter(text=texts(campaign)[0]).update(is_void=True)
    url = f"/admin/campaigns/code/export-campaign-codes/?campaign__id__exact={campaign.pk}"
    assert Staff(Role.AUDITOR).post(url, {"format": "csv"}).status_code == 403
    assert [row["code"] for row in csv_rows(download(Staff(Role.CAMPAIGN_MANAGER), url))] == texts(campaign)[
        1:
    ]


def test_the_cash_book_export():
    Shopper().redeem(texts(make_campaign(1, name="=1+1"))[0])
    [row] = csv_rows(exported("cashbook"))
    assert (row["student"], row["campaign"]) == ("ana@example.org", "'=1+1")
    assert (row["collected"], row["waived"], row["currency"]) == ("0.00", "9.00", "EUR")
