import httpx
import pytest

from apps.sandbox.server import running
from apps.sandbox.simulator import Simulator, route

pytestmark = pytest.mark.once


class Counter(Simulator):
    name = "counter"
    count = 0

    @route("POST", "/add/<int:step>")
    def add(self, request, step):
        self.count += step
        return {"count": self.count}


def test_faults_strike_once_and_only_a_lost_answer_takes_effect():
    with running(Counter()) as counter:
        counter.fail(429, path="/add")
        assert httpx.post(f"{counter.url}/add/1").status_code == 429
        counter.hang(1)
        with pytest.raises(httpx.ReadTimeout):
            httpx.post(f"{counter.url}/add/10", timeout=httpx.Timeout(5, read=0.2))
        counter.lose_answer()
        with pytest.raises(httpx.RemoteProtocolError):
            httpx.post(f"{counter.url}/add/100")
        assert httpx.post(f"{counter.url}/add/1000").json() == {"count": 1100}
