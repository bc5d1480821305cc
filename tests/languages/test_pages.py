import html
import re

import pytest
from django.test import Client
from django_otp.plugins.otp_totp.models import TOTPDevice

from apps.access.roles import Role
from tests.support.clients import Api, Staff, api_with

pytestmark = [pytest.mark.django_db, pytest.mark.once]

SWITCH = "/admin/language/"
CAMPAIGNS = "/admin/campaigns/campaign/"


def switch(client, url, language):
    """Press a language's button on the page that `url` leads to."""
    form = re.search(r'<form class="cf-languages".*?</form>', client.get(url, follow=True).text, re.DOTALL)[0]
    assert f'name="language" value="{language}"' in form
    hidden = {
        name: html.unescape(value) for name, value in re.findall(r'hidden" name="(\w+)" value="(.*?)"', form)
    }
    return client.post(re.search('action="(.*?)"', form)[1], {**hidden, "language": language}, follow=True)


@pytest.mark.parametrize(
    ("language", "ours", "the_themes"),
    [
        ("en", "Create a campaign", "Dark"),
        ("fr", "Créer une campagne", "Sombre"),
        ("es", "Crear una campaña", "Oscuro"),
        ("ru", "Создать кампанию", "Тёмная"),
    ],
)
def test_the_account_menu_switches_the_page_and_those_that_follow(language, ours, the_themes):
    staff = Staff(Role.CAMPAIGN_MANAGER)
    staff.defaults["HTTP_ACCEPT_LANGUAGE"] = "es" if language == "fr" else "fr"
    answer = switch(staff, f"{CAMPAIGNS}?q=noel", language)
    assert answer.redirect_chain == [(f"{CAMPAIGNS}?q=noel", 302)]
    assert ours in answer.text
    assert the_themes in answer.text
    assert f'<html lang="{language}"' in staff.read("/admin/")


def test_the_login_page_switches_and_remembers_where_it_leads():
    answer = switch(Client(enforce_csrf_checks=True), CAMPAIGNS, "fr")
    assert "Bienvenue sur" in answer.text
    assert answer.context["next"] == CAMPAIGNS


def test_the_second_step_switches_without_letting_anyone_in():
    staff = Staff(Role.CAMPAIGN_MANAGER)
    TOTPDevice.objects.create(user=staff.user, confirmed=True)
    assert "Двухфакторный вход" in switch(staff, CAMPAIGNS, "ru").text
    assert staff.get(CAMPAIGNS).url.startswith("/admin/second-factor/")


@pytest.mark.parametrize(("accepted", "language"), [("es-AR,es;q=0.9", "es"), ("de", "en")])
def test_the_browser_chooses_until_someone_switches(accepted, language):
    assert f'<html lang="{language}"' in Client().get("/admin/login/", HTTP_ACCEPT_LANGUAGE=accepted).text


def test_the_switcher_takes_only_our_languages_and_pages():
    answer = Client().post(SWITCH, {"language": "xx", "next": "https://elsewhere.example/"})
    assert (answer.url, list(answer.cookies)) == ("/", [])
    assert Client().get(SWITCH).status_code == 405


@pytest.mark.parametrize("language", ["fr", "es", "ru"])
def test_api_answers_keep_the_language_of_their_contract(language):
    calls = [
        (Api(), "/v1/prices/A1", "A valid bearer token is required."),
        (api_with("pricing:admin"), "/v1/prices/A1", "This article has no price at that date."),
        (api_with("subscriptions:admin"), "/api/v1/subscriptions/nobody/bonus-history", "non trouvé"),
    ]
    for api, path, words in calls:
        # A staff page served just before, on the same thread, must leave no language behind.
        Client().get("/admin/login/", HTTP_ACCEPT_LANGUAGE=language)
        answer = api.get(path, **{"Accept-Language": language, "Cookie": f"django_language={language}"})
        assert words in answer.text
        assert answer.text == api.get(path).text
