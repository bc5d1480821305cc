from datetime import UTC, datetime

import pytest
import time_machine

from apps.sandbox.driver_services import DriverFeed, DriverShifts, DriverTags
from apps.sandbox.server import running


@pytest.fixture(autouse=True)
def _no_shift_check(db, settings):
    settings.DRIVERPROMOS_SHIFTS_URL = "none"


@pytest.fixture
def clock():
    """Stopped at 10:00 UTC on 2 March 2026."""
    with time_machine.travel(datetime(2026, 3, 2, 10, tzinfo=UTC), tick=False) as traveller:
        yield traveller


@pytest.fixture
def shifts(settings, _no_shift_check):
    with running(DriverShifts()) as simulator:
        settings.DRIVERPROMOS_SHIFTS_URL = f"{simulator.url}/active"
        yield simulator


@pytest.fixture
def tags(settings):
    with running(DriverTags()) as simulator:
        settings.DRIVERPROMOS_TAGS_URL = f"{simulator.url}/tags"
        yield simulator


@pytest.fixture
def feed(settings):
    with running(DriverFeed()) as simulator:
        settings.DRIVERPROMOS_FEED_URL = f"{simulator.url}/messages"
        yield simulator
