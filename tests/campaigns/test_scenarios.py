"""The steps behind features/*.feature."""

import csv
import io
from datetime import date, datetime
from types import SimpleNamespace

import pytest
from pytest_bdd import given, parsers, scenarios, step, then, when

from apps.access.roles import Role
from apps.backoffice.links import list_url, screen_url
from apps.backoffice.models import Export
from apps.campaigns.models import Campaign, Code, MembershipType
from apps.outbox.runner import jobs_run_due
from tests.campaigns.helpers import ACCEPTED, REFUSED, Shopper, printed_code, texts
from tests.support.clients import Staff, api_with

scenarios("features")


class Students(dict):
    def __missing__(self, name):
        self[name] = Shopper(f"{name.lower()}@example.org")
        return self[name]


@pytest.fixture
def world():
    return SimpleNamespace(students=Students(), answer=None)


@pytest.fixture
def manager():
    return Staff(Role.CAMPAIGN_MANAGER)


def campaign_form(**values):
    return {
        "client_code": "YOOT",
        "name": "twice",
        "membership_type": MembershipType.objects.get().pk,
        **values,
    }


def download(manager):
    manager.do(screen_url(Campaign.objects.get(), "download"))
    jobs_run_due()
    response = manager.get(screen_url(Export.objects.get(), "download"))
    return list(csv.DictReader(io.StringIO(response.getvalue().decode())))


@step(parsers.parse("the time is {moment}"))
def _(time_machine, moment):
    time_machine.move_to(datetime.fromisoformat(moment).timestamp(), tick=False)


@given(parsers.parse('the printed code "{text}" is valid until {day} in {zone}'))
def _(settings, text, day, zone):
    settings.TIME_ZONE = zone
    printed_code(text, valid_until=date.fromisoformat(day))


@when(parsers.parse('{name} types "{typed}"'))
def _(world, name, typed):
    world.answer = world.students[name].activate(typed)


@when(parsers.parse("{name} types the first code"))
def _(world, name):
    world.answer = world.students[name].activate(texts(Campaign.objects.get())[0])


@when(parsers.parse("{name} uses the first code"))
def _(world, name):
    world.students[name].redeem(texts(Campaign.objects.get())[0])


@when(parsers.parse("{name} checks out"))
def _(world, name):
    world.answer = world.students[name].checkout()


@then(parsers.parse("the code is {outcome}"))
def _(world, outcome):
    expected = {"accepted": ACCEPTED, "refused": REFUSED}[outcome]
    assert (world.answer.status_code, world.answer.json()) == (expected["code"], expected)


@then("the checkout is refused")
def _(world):
    assert (world.answer.status_code, world.answer.json()["errors"]) == (400, ["Invalid code"])


@then(parsers.re(r"(?P<name>\w+) has (?P<count>\d+) memberships?"))
def _(world, name, count):
    assert len(world.students[name].memberships) == int(count)


@then(parsers.parse("{name}'s cart is empty"))
def _(world, name):
    assert world.students[name].items == []


@then(parsers.parse("the cash book shows {collected} collected and {waived} waived"))
def _(collected, waived):
    [line] = api_with("campaigns:admin").get("/api/v2/cashbook").json()["items"]
    assert (line["collected"], line["waived"], line["campaign"]) == (collected, waived, "printed")


@when(parsers.parse('the manager creates "{client}" / "{name}" with {count:d} codes'))
def _(manager, client, name, count):
    manager.do(screen_url(Campaign, "add"), **campaign_form(client_code=client, name=name, count=count))


@when(parsers.parse("the manager submits the form for {count:d} codes twice"))
def _(manager, count):
    url = screen_url(Campaign, "add")
    form = manager.filled_form(url, **campaign_form(count=count))
    assert manager.post(url, form).url == manager.post(url, form).url


@when(parsers.parse("the manager asks for {count:d} codes with a random part of {length:d} characters"))
def _(world, manager, count, length):
    world.answer = manager.post(screen_url(Campaign, "add"), campaign_form(count=count, code_length=length))


@when(parsers.parse("the manager chooses to {operation} the campaign"))
def _(manager, operation):
    manager.do(screen_url(Campaign.objects.get(), operation), reason="The client asked")


@when("the codes have been generated")
def _():
    jobs_run_due()


@then("there is one campaign")
def _():
    assert Campaign.objects.count() == 1


@then(parsers.parse('the printer\'s file has {count:d} different codes that start with "{start}"'))
def _(manager, count, start):
    codes = [row["code"] for row in download(manager)]
    assert len(codes) == len(set(codes)) == count
    assert all(code.startswith(start) for code in codes)


@then(parsers.parse('downloading says "{message}"'))
def _(manager, message):
    assert message in manager.post(screen_url(Campaign.objects.get(), "download")).text
    assert not Export.objects.exists()


@then(parsers.parse('the form says "{message}"'))
def _(world, message):
    assert message in world.answer.text
    assert not Campaign.objects.exists()


@then(parsers.parse("the printer's file and the list of used codes name {name}"))
def _(world, manager, name):
    email = world.students[name].email
    assert [row["contact"] for row in download(manager)] == [email, "", ""]
    assert email in manager.read(list_url(Code, state="used"))
    assert email not in manager.read(list_url(Code, state="unused"))
