import pytest
import time_machine

from apps.sandbox.auth import AuthSimulator
from apps.sandbox.server import running
from tests.pricing.helpers import NOW, Shop


@pytest.fixture
def clock():
    with time_machine.travel(NOW, tick=False) as traveller:
        yield traveller


@pytest.fixture
def shop(db):
    return Shop()


@pytest.fixture
def auth(settings):
    with running(AuthSimulator()) as simulator:
        settings.PRICING_AUTH_URL = f"{simulator.url}/v1/users/current"
        yield simulator
