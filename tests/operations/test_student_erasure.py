import pytest
from django.core.management import CommandError, call_command

from apps.access.roles import Role
from apps.audit.actors import SYSTEM
from apps.backoffice.links import list_url, row_url, screen_url
from apps.backoffice.reconciliation import reconcile
from apps.campaigns.models import Cart, CashBookLine, Student
from apps.campaigns.services.campaigns import campaign_export
from apps.campaigns.services.students import student_update
from apps.outbox.models import Job
from apps.outbox.runner import jobs_run_due
from tests.campaigns.helpers import ACCEPTED, Shopper, make_campaign, texts, visitor
from tests.operations.helpers import files_holding, tables_holding
from tests.support.clients import Staff, form_errors, staff_member
from tests.support.files import confirm, upload

pytestmark = pytest.mark.usefixtures("catalogue")

EMAIL = "zoe.kerbrat@example.org"
SIGN_UP = {
    "email": EMAIL,
    "password": "sesame",
    "firstName": "Zoé",
    "lastName": "Kerbrat",
    "ine": "99887766X",
}
DETAILS = ["kerbrat", "Zoé", "99887766X"]


def erase(email=EMAIL):
    call_command("erase", "student", email, reason="Ticket 41")


def test_details_go_from_every_table_and_file_and_the_books_stay_whole():
    campaign, website = make_campaign(), visitor()
    website.post("/api/v2/customers", SIGN_UP, key="sign-up")
    website.post("/api/v2/login", SIGN_UP)
    website.post("/api/v2/carts", key="cart")
    zoe = Shopper(EMAIL.upper())
    zoe.redeem(texts(campaign)[0])
    campaign_export(campaign=campaign, owner=staff_member(Role.CAMPAIGN_MANAGER))
    jobs_run_due()
    Job.objects.create(
        name="campaigns.send_password_link", state="failed", error=f"Refused: {{'{EMAIL}': 550}}"
    )
    student, operations = Student.objects.get(), Staff(Role.OPERATIONS)
    assert tables_holding(*DETAILS) == {
        "campaigns_student",
        "access_token",
        "access_idempotencykey",
        "outbox_job",
    }
    assert files_holding(EMAIL)

    page = operations.do(screen_url(student, "erase"), reason="Ticket 41")
    jobs_run_due()

    assert tables_holding(*DETAILS) == set()
    assert files_holding(EMAIL) == []
    assert "Personal details erased" in page
    assert "Ticket 41" in page
    assert screen_url(student, "erase") not in operations.read(row_url(student))
    assert CashBookLine.objects.get().waived_minor == 900
    assert f"Erased student {student.pk}" in Staff(Role.FINANCE).read(list_url(CashBookLine))
    assert reconcile().differences == []
    assert zoe.api.get("/api/v2/memberships").status_code == 401
    assert website.get("/api/v2/memberships").status_code == 401
    assert website.post("/api/v2/login", SIGN_UP).status_code == 401


def test_a_repeated_request_still_acts_once_and_shows_no_former_detail():
    website = visitor()
    first = website.post("/api/v2/customers", SIGN_UP, key="sign-up").json()
    changed = {"email": "new@example.org", "first_name": "", "last_name": "", "ine": ""}
    student_update(student=Student.objects.get(), **changed, actor=SYSTEM)

    erase("new@example.org")

    again = website.post("/api/v2/customers", SIGN_UP, key="sign-up")
    assert (again.status_code, again.json()["id"], again.json()["lastName"]) == (201, first["id"], "")
    assert Student.objects.count() == 1
    assert tables_holding(*DETAILS) == set()


def test_other_students_are_left_alone():
    diana = Shopper("diana@example.org")
    first = diana.api.post("/api/v2/carts", key="cart").json()
    Shopper("ana@example.org")

    erase("ana@example.org")

    assert diana.api.post("/api/v2/carts", key="cart").json() == first
    assert first["customer"]["email"] == "diana@example.org"


def test_a_held_code_is_freed():
    code = texts(make_campaign())[0]
    assert Shopper(EMAIL).activate(code).json() == ACCEPTED
    erase()
    assert not Cart.objects.exists()
    assert Shopper().activate(code).json() == ACCEPTED


def test_a_reason_that_names_the_student_is_refused():
    Shopper(EMAIL)
    url = screen_url(Student.objects.get(), "erase")
    response = Staff(Role.OPERATIONS).post(url, {"reason": f"Asked by {EMAIL.upper()}."})
    assert "leave the person's details out" in form_errors(response)["reason"]
    assert Student.objects.get().email == EMAIL


def test_only_operations_may_erase():
    Shopper(EMAIL)
    url = screen_url(Student.objects.get(), "erase")
    for role in set(Role) - {Role.OPERATIONS}:
        assert Staff(role).post(url, {"reason": "Ticket 41"}).status_code == 403


def test_the_command_names_an_unknown_student():
    with pytest.raises(CommandError, match="No student has this e-mail"):
        erase()


def test_an_import_that_waits_is_dropped_and_a_finished_one_names_nobody():
    operations, url = Staff(Role.OPERATIONS), screen_url(Student, "import_students")
    confirm(operations, upload(operations, url, f"email,lastName\n{EMAIL},Kerbrat\n"))
    upload(operations, url, f"email,firstName\n{EMAIL},Zoé\n")
    assert files_holding(EMAIL)
    assert "backoffice_import" in tables_holding(*DETAILS)

    erase()
    jobs_run_due()

    assert (files_holding(EMAIL), tables_holding(*DETAILS)) == ([], set())
