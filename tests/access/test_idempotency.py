from datetime import timedelta
from functools import partial

import pytest
from django.core.management import call_command
from django.db import OperationalError
from django.utils import timezone

from apps.access.models import IdempotencyKey
from apps.campaigns.api import visitors
from apps.campaigns.models import Cart, Student
from tests.campaigns.helpers import Shopper, visitor
from tests.support.clients import api_with
from tests.support.races import race

pytestmark = pytest.mark.django_db

CARTS, CUSTOMERS = "/api/v2/carts", "/api/v2/customers"
ANA = {"email": "ana@example.org", "password": "open sesame", "firstName": "Ana", "lastName": "Roy"}


def student(email="ana@example.org"):
    return api_with("campaigns:user", subject=email)


def test_a_repeat_gets_the_first_answer_even_with_a_new_token_and_spelling():
    first = student().post(CARTS, b'{"localeCode": "en", "a": 1}', key="k")
    again = student().post(f"/tck.php{CARTS}/", b'{"a":1,"localeCode":"en"}', key='"k"')
    assert (again.status_code, again.json(), again["Idempotent-Replayed"]) == (201, first.json(), "true")
    assert Cart.objects.count() == 1


@pytest.mark.parametrize("other", [{"localeCode": "es"}, {"localeCode": 5}])
def test_another_body_gets_422(other):
    student().post(CARTS, {"localeCode": "en"}, key="k")
    assert student().post(CARTS, other, key="k").status_code == 422
    assert Cart.objects.count() == 1


def test_keys_belong_to_their_caller():
    student().post(CARTS, key="k"), student("ben@example.org").post(CARTS, key="k")
    assert Cart.objects.count() == 2


def test_a_refusal_is_kept_but_a_429_is_not(time_machine):
    ana = Shopper()
    answers = [ana.activate("WRONG", key=f"k{n}").status_code for n in range(11)]
    assert (answers[-2:], IdempotencyKey.objects.count()) == ([400, 429], 10)
    assert ana.activate("WRONG", key="k0").status_code == 400
    time_machine.move_to(timezone.now() + timedelta(minutes=11))
    assert ana.activate("WRONG", key="k10").status_code == 400


def test_a_key_is_kept_for_seven_days(time_machine):
    call_command("run_due_jobs")
    student().post(CARTS, key="k")
    for wait, kept in [(timedelta(days=6, hours=22), 1), (timedelta(hours=3), 0)]:
        time_machine.move_to(timezone.now() + wait)
        call_command("run_due_jobs")
        assert IdempotencyKey.objects.count() == kept


def test_an_overlong_key_is_refused():
    assert list(student().post(CARTS, key="k" * 256).json()["errors"]) == ["Idempotency-Key"]


@pytest.mark.django_db(transaction=True)
def test_twins_in_flight_share_one_effect():
    answers = race(*[partial(student().post, CARTS, key="k")] * 6)
    assert {(answer.status_code, answer.json()["id"]) for answer in answers} == {(201, Cart.objects.get().pk)}


@pytest.mark.django_db(transaction=True)
def test_twins_on_a_leased_route_get_the_answer_or_409():
    answers = race(*[partial(visitor().post, CUSTOMERS, ANA, key="k")] * 6)
    assert {answer.status_code for answer in answers} - {409} == {201}
    assert Student.objects.count() == 1


def test_a_lease_is_freed_by_a_failure_and_lapses_after_a_crash(monkeypatch, time_machine):
    api = visitor()

    def post_while_raising(error):
        def broken(**arguments):
            raise error

        with monkeypatch.context() as patch:
            patch.setattr(visitors, "student_create", broken)
            return api.post(CUSTOMERS, ANA, key="k")

    assert post_while_raising(OperationalError()).status_code == 503
    with pytest.raises(SystemExit):
        post_while_raising(SystemExit())
    assert api.post(CUSTOMERS, ANA, key="k").status_code == 409
    time_machine.move_to(timezone.now() + timedelta(seconds=61))
    assert [api.post(CUSTOMERS, ANA, key="k").status_code for _ in range(2)] == [201, 201]
