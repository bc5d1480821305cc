import re
from datetime import timedelta
from urllib.parse import urlencode

import pytest
from django.utils import timezone

from apps.audit.models import AuditEntry
from apps.campaigns.models import Site, Student
from tests.campaigns.helpers import ACCEPTED, Shopper, make_campaign, site_credentials, texts, visitor
from tests.support.clients import Api

TOKEN = "/api/oauth/v2/token"
ANA = {"email": "Ana@Example.org", "password": "open sesame", "firstName": "Ana", "lastName": "Roy"}


def first_cart(api):
    return api.get("/api/v2/carts").json()["_embedded"]["items"][0]


def logged_in(details=ANA, api=None):
    api = api or visitor()
    assert api.post("/api/v2/customers", details).status_code == 201
    assert api.post("/api/v2/login", details).status_code == 200
    return api


@pytest.mark.parametrize("prefix", ["", "/tck.php"])
@pytest.mark.parametrize("how", ["query", "form", "json"])
def test_a_site_gets_a_visitor_token_with_an_empty_cart(prefix, how):
    grant = {**site_credentials(), "grant_type": "password"}
    form = {"body": urlencode(grant).encode(), "content_type": "application/x-www-form-urlencoded"}
    if how == "query":
        token = Api().get(f"{prefix}{TOKEN}?{urlencode(grant)}").json()
    else:
        token = Api().post(prefix + TOKEN, **(form if how == "form" else {"body": grant})).json()

    assert re.fullmatch("[0-9a-f]{32}", token["access_token"])
    assert (token["token_type"], token["scope"], token["expires_in"]) == ("bearer", None, 3600)
    carts = Api(token["access_token"]).get(f"{prefix}/api/v2/carts/").json()
    assert (carts["page"], carts["pages"], carts["total"]) == (1, 1, 1)
    assert carts["_embedded"]["items"][0] | {"id": 0} == {
        "id": 0,
        "items": [],
        "itemsTotal": "0.00",
        "total": "0.00",
        "customer": None,
        "currencyCode": "EUR",
        "localeCode": "fr_FR",
        "checkoutState": "cart",
    }


def test_a_wrong_secret_gets_no_token():
    grant = {**site_credentials(), "grant_type": "password", "client_secret": "é"}
    assert Api().post(TOKEN, grant).status_code == 401


def test_switching_a_site_off_ends_its_visits():
    api = visitor()
    Site.objects.update(is_active=False)
    assert api.get("/api/v2/carts").status_code == 401


def test_a_token_expires_and_its_refresh_token_works_once(time_machine):
    credentials = site_credentials()
    old = Api().post(TOKEN, {**credentials, "grant_type": "password"}).json()
    cart = first_cart(logged_in(api=Api(old["access_token"])))
    time_machine.move_to(timezone.now() + timedelta(hours=1))
    assert Api(old["access_token"]).get("/api/v2/carts").status_code == 401

    grant = {"grant_type": "refresh_token", "refresh_token": old["refresh_token"]}
    assert Api().post(TOKEN, site_credentials() | grant).status_code == 400
    assert first_cart(Api(Api().post(TOKEN, credentials | grant).json()["access_token"])) == cart
    assert Api().post(TOKEN, credentials | grant).status_code == 400


def test_sign_up_and_login():
    api = visitor()
    customer = api.post("/api/v2/customers", ANA | {"ine": "123456789ab"}).json()
    assert customer | {"id": 0} == {
        "id": 0,
        "email": "ana@example.org",
        "firstName": "Ana",
        "lastName": "Roy",
        "ine": "123456789AB",
    }
    answer = api.post("/api/v2/login", ANA | {"email": "ANA@example.org"}).json()
    assert answer == {"code": 200, "message": "Verification successful", "success": {"customer": customer}}
    assert not re.search("ana@|Roy|sesame", str(list(AuditEntry.objects.values())))


def test_a_known_email_cannot_be_claimed_even_without_a_password():
    Shopper("ana@example.org")
    answer = visitor().post("/api/v2/customers", ANA)
    assert (answer.status_code, list(answer.json()["errors"])) == (400, ["email"])
    assert Student.objects.get().password == ""
    assert visitor().post("/api/v2/login", ANA).status_code == 401


def test_wrong_passwords_are_throttled_across_visits():
    logged_in()
    for _ in range(10):
        answer = visitor().post("/api/v2/login", ANA | {"password": "guess"})
        assert (answer.status_code, answer.json()["message"]) == (401, "Verification failed")
    assert visitor().post("/api/v2/login", ANA).status_code == 429


def test_activation_needs_a_student():
    api = visitor()
    answer = api.post(f"/api/v2/carts/{first_cart(api)['id']}/promocodes/activate", {"promocode": "X"})
    assert (answer.status_code, answer.json()["message"]) == (401, "You need to be identified, please login")


def test_the_next_student_at_a_shared_computer_sees_nothing_of_the_last():
    api = logged_in()
    cart = f"/api/v2/carts/{first_cart(api)['id']}"
    assert (
        api.post(f"{cart}/promocodes/activate", {"promocode": texts(make_campaign())[0]}).json() == ACCEPTED
    )
    api.post("/api/v2/logout")
    assert api.get(cart).status_code == 404
    assert logged_in(ANA | {"email": "ben@example.org"}, api).get(cart).status_code == 404


def test_a_user_token_is_already_identified_and_cannot_sign_others_up():
    ana = Shopper("ANA@example.org")
    assert first_cart(ana.api)["customer"]["email"] == "ana@example.org"
    assert ana.api.post("/api/v2/customers", ANA | {"email": "ben@example.org"}).status_code == 403
