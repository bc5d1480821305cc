from types import SimpleNamespace

import pytest

from apps.campaigns.vocabulary import CAMPAIGN_READY
from apps.common import breaker
from apps.outbox import events
from apps.outbox.models import Event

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


@pytest.mark.django_db(transaction=True)
def test_an_event_is_stored_without_calling_a_broker_that_is_resting(monkeypatch, caplog):
    monkeypatch.setattr(breaker.redis_breaker, "resting_until", float("inf"))
    monkeypatch.setattr(events, "WAKE_INTERVAL_SECONDS", 0)
    events.emit(CAMPAIGN_READY, campaign_id=1, total=1)
    assert "The broker took no message (TimeoutError)" in caplog.text
    assert Event.objects.get().is_routed is False
