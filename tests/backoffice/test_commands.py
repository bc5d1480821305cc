import re
from pathlib import Path

import httpx
import pytest
from django.core.management import CommandError, call_command
from playwright.sync_api import expect

from apps.access.models import Token
from tests.backoffice.main_screens import faults_of_main_screens
from tests.support.browser import log_in
from tests.support.clients import Api, staff_member
from tests.support.processes import counterfoil, embedded, free_port, serving, started

pytestmark = pytest.mark.once


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("COUNTERFOIL_TIME_ZONE", "Mars/Olympus"),
        ("COUNTERFOIL_MODULES", "campaign"),
        ("COUNTERFOIL_URL", "example.org"),
        ("COUNTERFOIL_DATA_DIR", __file__),
        ("DATABASE_URL", "mysql://user:hunter2@127.0.0.1/db"),
        ("DATABASE_URL", "postgresql://user:hunter2@127.0.0.1:{port}/db"),
        ("REDIS_URL", "redis://127.0.0.1:port"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_wrong_setting_stops_start_up_with_one_line(name, value):
    result = counterfoil("serve", "--port", str(free_port()), **{name: value.format(port=free_port())})
    [line] = result.stderr.splitlines()
    assert (result.returncode, name in line, "hunter2" in line) == (1, True, False)


def test_settings_are_read_from_a_dotenv_file(tmp_path):
    (tmp_path / ".env").write_text("COUNTERFOIL_TIME_ZONE=Nowhere\n", encoding="utf-8-sig")
    assert "'Nowhere'" in counterfoil("check", COUNTERFOIL_ENV_FILE=tmp_path / ".env").stderr


@pytest.mark.django_db
def test_create_token_prints_the_token_alone(capsys):
    owner = staff_member()
    scopes = ["--scope", "campaigns:admin", "--scope", "campaigns:service"]
    call_command("create_token", "--name", "Tooling", *scopes, "--owner", owner.username)
    [token] = capsys.readouterr().out.splitlines()
    assert Api(token).get("/api/v2/campaigns").status_code == 200
    assert Token.objects.values_list("scopes", "owner").get() == (scopes[1::2], owner.pk)


@pytest.mark.django_db
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("campaigns:root", "Unknown scope"),
        ("campaigns:user", "subject"),
        ("campaigns:admin --owner x", "--owner"),
    ],
)
def test_create_token_names_what_is_wrong(arguments, cause):
    with pytest.raises(CommandError, match=cause):
        call_command("create_token", "--name", "Tooling", "--scope", *arguments.split())
    assert not Token.objects.exists()


def processes_using(folder):
    def environment_of(path):
        try:
            return path.read_bytes()
        except OSError:
            return b""

    return [path for path in Path("/proc").glob("*/environ") if bytes(folder) in environment_of(path)]


def test_serve_starts_bare_and_sigterm_stops_all_of_it(tmp_path):
    with serving(**embedded(tmp_path)) as server:
        server.wait_for("counterfoil createsuperuser")
        login = server.http().get("/", follow_redirects=True)
        assert ("Log in" in login.text, "demo" in login.text) == (True, False)
        second = counterfoil("serve", "--port", server.url.rpartition(":")[2], **embedded(tmp_path))
        assert "Cannot listen" in second.stderr
    assert server.process.returncode == 0
    assert processes_using(tmp_path) == []


def test_the_demo_ignores_real_settings_and_every_login_and_main_screen_works(tmp_path, page):
    nowhere = f"127.0.0.1:{free_port()}"
    real = {"DATABASE_URL": f"postgresql://{nowhere}/real", "REDIS_URL": f"redis://{nowhere}"}
    with started("demo", f"--port={free_port()}", COUNTERFOIL_DATA_DIR=tmp_path, **real) as demo:
        demo.wait_for("Auditor")
        url, token, password = re.search(
            r"(http\S+)/admin/\nToken: (\S+)\nPassword: (\S+)", demo.output
        ).groups()
        campaigns = httpx.get(f"{url}/api/v2/campaigns", headers={"Authorization": f"Bearer {token}"}).json()
        assert sum(campaign["used"] for campaign in campaigns["items"]) > 0

        logins = re.findall(r"^  (\w+) ", demo.output.partition("Logins:")[2], re.M)[:8]
        for username in logins:
            log_in(page, url, username, password)
            expect(page.get_by_text("This is a demo")).to_be_visible()
        assert faults_of_main_screens(page, url, password) == []
        page.goto(f"{url}/api/docs")
        expect(page.get_by_text("/api/tokens")).to_be_visible()
        assert counterfoil("reconcile", COUNTERFOIL_DATA_DIR=tmp_path, COUNTERFOIL_DEMO=1).returncode == 0
    assert (len(logins), [path.name for path in tmp_path.iterdir()]) == (8, ["demo"])
