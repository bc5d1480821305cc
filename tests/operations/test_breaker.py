from types import SimpleNamespace

import pytest

from apps.common import breaker

pytestmark = pytest.mark.once


def test_only_a_slow_failure_gives_the_service_a_rest(monkeypatch):
    clock = SimpleNamespace(now=100.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(breaker, "time", clock)
    service = breaker.Breaker()

    def outcome(seconds):
        try:
            with service.calling():
                clock.now += seconds
                raise ConnectionError
        except OSError as error:
            return type(error)

    assert [outcome(0), outcome(2), outcome(0)] == [ConnectionError, ConnectionError, TimeoutError]
    clock.now += breaker.REST_SECONDS
    assert outcome(0) is ConnectionError
