import re
from base64 import b32decode
from datetime import timedelta
from functools import partial

import pytest
from django.core.management import call_command
from django.test import Client
from django.utils import timezone
from django_otp.oath import totp
from django_otp.plugins.otp_static.models import StaticToken

from apps.access.models import Account
from apps.access.roles import Role
from apps.backoffice.links import screen_url
from tests.support.clients import PASSWORD, Staff, form_errors, staff_member
from tests.support.races import race, statuses

pytestmark = pytest.mark.django_db

CASH_BOOK = "/admin/campaigns/cashbookline/"
SECOND_STEP = "/admin/second-factor/"


@pytest.fixture
def user():
    return staff_member(Role.FINANCE)


@pytest.fixture
def wait(time_machine):
    time_machine.move_to(timezone.now(), tick=False)
    return lambda **duration: time_machine.shift(timedelta(**duration))


def log_in(user, password=PASSWORD):
    client = Client()
    client.answer = client.post("/admin/login/", {"username": user.username, "password": password})
    return client


def is_in(client):
    return client.get(CASH_BOOK).status_code == 200


def own(user, operation):
    return screen_url(Account(pk=user.pk), operation)


def turn_on(client, user):
    """Returns the app's key and the recovery codes."""
    url = own(user, "turn_on_two_factor")
    key = b32decode(re.search(r'two-factor-key">(\w+)', client.get(url).text)[1])
    page = client.post(url, {"code": app_code(key), "current_password": PASSWORD}).text
    return key, re.findall(r"\b[A-Z\d]{4}-[A-Z\d]{4}-[A-Z\d]{4}\b", page)


def app_code(key):
    return f"{totp(key):06}"


def second_step(user, code):
    client = log_in(user)
    client.post(SECOND_STEP, {"code": code})
    return client


def test_five_wrong_passwords_lock_the_account_for_a_while(user, wait):
    assert [log_in(user, "guess").answer.status_code for _ in range(5)] == [200] * 4 + [429]
    assert not is_in(log_in(user))
    assert is_in(log_in(staff_member(Role.FINANCE)))
    wait(minutes=16)
    assert is_in(log_in(user))


@pytest.mark.parametrize("door", ["admin", "command"])
def test_a_locked_account_can_be_unlocked(user, door):
    root = Staff(is_superuser=True)
    for _ in range(5):
        log_in(user, "guess")
    if door == "admin":
        assert screen_url(user, "unlock") in root.read(screen_url(user, "change"))
        root.do(screen_url(user, "unlock"))
    else:
        call_command("unlock_staff", user.username)
    assert is_in(log_in(user))
    assert "Unlocked" in root.read(screen_url(user, "change"))


def test_with_two_factor_on_a_password_opens_nothing(user, wait):
    older_session, client = log_in(user), log_in(user)
    key, _codes = turn_on(client, user)
    assert (is_in(client), is_in(older_session)) == (True, False)

    halfway = log_in(user)
    for url in (
        "/admin/",
        "/admin/search/?q=a",
        own(user, "turn_off_two_factor"),
        own(user, "turn_on_two_factor"),
    ):
        assert halfway.post(url, {"current_password": PASSWORD}).url.startswith(SECOND_STEP)
    wait(seconds=30)
    assert halfway.post(f"{SECOND_STEP}?next=//example.org", {"code": app_code(key)}).url == "/admin/"
    assert is_in(halfway)
    assert not is_in(second_step(user, app_code(key)))


def test_each_wrong_code_lengthens_the_wait(user, wait):
    key, _codes = turn_on(log_in(user), user)
    for _ in range(8):
        wait(minutes=2)
        second_step(user, "xxxxxx")
    wait(minutes=2)
    assert not is_in(second_step(user, app_code(key)))
    wait(minutes=1)
    assert is_in(second_step(user, app_code(key)))


def test_a_recovery_code_works_once_however_typed_and_is_stored_hashed(user):
    _key, codes = turn_on(log_in(user), user)
    assert len(codes) == 10
    assert codes[0].replace("-", "") not in str(list(StaticToken.objects.values()))
    assert is_in(second_step(user, codes[0].lower().replace("-", " ")))
    assert not is_in(second_step(user, codes[0]))


@pytest.mark.django_db(transaction=True)
def test_one_recovery_code_in_four_browsers(user):
    _key, codes = turn_on(log_in(user), user)
    attempts = [partial(log_in(user).post, SECOND_STEP, {"code": codes[0]}) for _ in range(4)]
    assert statuses(race(*attempts)) == [200, 200, 200, 302]


def test_turning_it_on_needs_the_password_and_a_right_code(user):
    client, url = log_in(user), own(user, "turn_on_two_factor")
    assert list(form_errors(client.post(url, {"code": "x", "current_password": "guess"}))) == [
        "current_password"
    ]
    assert list(form_errors(client.post(url, {"code": "x", "current_password": PASSWORD}))) == ["code"]
    assert is_in(log_in(user))


def test_when_required_it_must_be_set_up_and_stays_on(user, settings):
    settings.TWO_FACTOR_REQUIRED = True
    client = log_in(user)
    assert client.get(CASH_BOOK).url.startswith(own(user, "turn_on_two_factor"))
    turn_on(client, user)
    assert "is required" in client.post(own(user, "turn_off_two_factor"), {"current_password": PASSWORD}).text
    assert is_in(client)


def test_only_a_superuser_resets_someone_elses_second_factor(user):
    turn_on(log_in(user), user)
    everyone = Staff(*Role)
    assert everyone.post(screen_url(user, "reset_two_factor"), {"reason": "x"}).status_code == 403
    assert everyone.post(own(user, "turn_off_two_factor"), {"current_password": PASSWORD}).status_code == 404
    Staff(is_superuser=True).do(screen_url(user, "reset_two_factor"), reason="Lost phone")
    assert is_in(log_in(user))


def test_changing_ones_password_is_audited_and_ends_other_sessions(user):
    client, elsewhere = log_in(user), log_in(user)
    form = {"current_password": PASSWORD, "password": "another long phrase", "is_superuser": "on"}
    url = client.get("/admin/password_change/").url
    assert "passwords differ" in client.post(url, form | {"password_again": "anothre"}).text
    assert "Password set" in client.post(url, form | {"password_again": form["password"]}, follow=True).text
    user.refresh_from_db()
    assert (is_in(client), is_in(elsewhere), user.is_superuser) == (True, False, False)
