"""Real `counterfoil` processes, on the test database."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import httpx
import pytest
from django.conf import settings
from django.db import connection

COMMAND = [sys.executable, str(settings.CODE_DIR / "manage.py")]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_until(condition, *, seconds=60):
    """The condition's first true value. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "The condition never came true."
        time.sleep(0.05)
    return value


def environment(**overrides):
    """Points a process at the test database, with short leases so that recovery is quick."""
    values = {**os.environ, "COUNTERFOIL_JOB_LEASE_SECONDS": "3", "COUNTERFOIL_JOB_SWEEP_SECONDS": "1"}
    # Exchange names are fixed, so a process that joined the broker unasked would answer another test.
    values["AMQP_URL"] = ""
    if connection.vendor == "postgresql":
        address = urlsplit(os.environ["DATABASE_URL"])
        name = connection.settings_dict["TEST"]["NAME"]
        values["DATABASE_URL"] = f"{address.scheme}://{address.netloc}/{name}?{address.query}"
    return {**values, **{name: str(value) for name, value in overrides.items()}}


def embedded(folder):
    """Overrides for an installation of its own, with no services."""
    return {"COUNTERFOIL_DATA_DIR": folder, "DATABASE_URL": "", "REDIS_URL": "", "AMQP_URL": ""}


def counterfoil(*arguments, **overrides):
    return subprocess.run(
        [*COMMAND, *arguments], env=environment(**overrides), capture_output=True, text=True
    )


@dataclass
class Started:
    process: subprocess.Popen
    log: Path
    url: str = ""

    @property
    def output(self):
        return self.log.read_text()

    def wait_for(self, text):
        wait_until(lambda: text in self.output or self.process.poll() is not None, seconds=180)
        assert text in self.output, self.output

    def http(self, token=None):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        return httpx.Client(base_url=self.url, headers=headers, timeout=60)


@contextmanager
def started(*arguments, **overrides):
    """A long-running command, in a process group of its own, stopped on the way out."""
    with tempfile.NamedTemporaryFile() as log:
        process = subprocess.Popen(
            [*COMMAND, *arguments],
            env=environment(**overrides),
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
        running = Started(process, Path(log.name))
        try:
            yield running
        finally:
            process.terminate()
            process.wait(timeout=60)
            sys.stdout.write(running.output)


@contextmanager
def serving(**overrides):
    """`counterfoil serve`: web, worker and beat."""
    port = free_port()
    url = f"http://127.0.0.1:{port}"
    with started("serve", "--port", str(port), "--workers", "2", COUNTERFOIL_URL=url, **overrides) as server:
        server.wait_for("is running")
        server.url = url
        yield server


@pytest.fixture
def live_environment():
    """Override this to give `live` more settings, such as a simulator's address."""
    return {}


@pytest.fixture
def live(transactional_db, live_environment):
    """A live server on the test's own database. It takes seconds to start, so test a whole journey with it."""
    with serving(**live_environment) as server:
        yield server
