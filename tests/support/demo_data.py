"""The demo's sample data and simulators, in the test's own process and database."""

import runpy
import threading
import warnings
from importlib.util import find_spec

import pytest

from apps.backoffice.demo import demo_fill
from apps.backoffice.registry import enabled_domains
from apps.common import environment
from apps.sandbox.server import demo_server
from tests.support.clients import PASSWORD
from tests.support.processes import free_port


@pytest.fixture
def fill_demo(transactional_db, settings, monkeypatch):
    """`fill_demo(*domains)` points those domains at running simulators and gives them their sample data."""
    port = free_port()
    # The simulators' callbacks go to the public address, so it must be a server of this test's too.
    settings.PUBLIC_URL = f"http://127.0.0.1:{port}"
    settings.WEBHOOKS_ALLOW_INTERNAL = True
    monkeypatch.setattr("apps.credits.demo.LISTING_SITE", f"{settings.PUBLIC_URL}/listing-site/")
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(action="ignore"):
        patch.setattr(environment, "DEMO", True)
        patch.setattr(environment, "SANDBOX_URL", settings.PUBLIC_URL)
        for module in filter(find_spec, [f"apps.{label}.settings" for label in settings.DOMAINS]):
            for name, value in runpy.run_module(module).items():
                if name.isupper():
                    setattr(settings, name, value)
    server = demo_server(port)
    threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()

    def fill(*labels):
        every = settings.MODULES
        settings.MODULES = labels or every
        for domain in enabled_domains().values():
            domain.install()
        demo_fill(password=PASSWORD)
        settings.MODULES = every

    yield fill
    server.shutdown()
