import os
import re
import signal

import pytest

from apps.access.roles import Role
from apps.backoffice.links import screen_url
from apps.backoffice.reconciliation import reconcile
from apps.campaigns.code_format import random_part_length
from apps.campaigns.models import Campaign
from apps.campaigns.services import generation
from apps.common.codes import fold
from apps.outbox.runner import jobs_run_due
from tests.campaigns.helpers import make_campaign, printed_code, queue_campaign, texts
from tests.support.clients import Staff
from tests.support.processes import started, wait_until


@pytest.mark.parametrize(
    ("count", "length"), [(0, 6), (3874, 6), (3875, 7), (104_603, 7), (104_604, 8), (5_000_000, 9)]
)
def test_the_random_part_is_the_shortest_that_is_safe(count, length):
    assert random_part_length(count=count) == length


def test_codes_read_as_printed_and_are_stored_folded():
    for code in make_campaign(50, client_code="yoot", name="Noël d'été 2019").codes.all():
        assert re.fullmatch("YOOT-NOELDETE2019-[2-9BCDFGHJKMNPQRSTVWXZ]{6}", code.text)
        assert code.folded == fold(code.text)


def test_a_top_up_keeps_the_old_codes_and_lengthens_the_new():
    campaign = make_campaign(10)
    old = texts(campaign)
    Staff(Role.CAMPAIGN_MANAGER).do(screen_url(campaign, "top_up"), count=4000, reason="More bags")
    jobs_run_due()
    codes = texts(campaign)
    assert (codes[:10], len(codes)) == (old, 4010)
    assert {len(code.split("-")[2]) for code in codes[10:]} == {7}


def test_collisions_are_drawn_again(monkeypatch):
    printed_code("YOOT-NOEL2019-BBBBBB")
    draws = iter([["BBBBBB", "CCCCCC"], ["CCCCCC", "CCCCCC"], ["CCCCCC"], ["BBBBBB"], ["DDDDDD"]])
    monkeypatch.setattr(generation, "random_parts", lambda **size: next(draws))
    assert texts(make_campaign(2)) == ["YOOT-NOEL2019-CCCCCC", "YOOT-NOEL2019-DDDDDD"]


@pytest.mark.django_db(transaction=True)
def test_a_worker_killed_halfway_changes_nothing():
    campaign = Campaign.objects.filter(pk=queue_campaign(250_000).pk)
    with started("worker", "--concurrency", "1") as worker:
        wait_until(lambda: campaign.get().generated)
        os.killpg(worker.process.pid, signal.SIGKILL)
    assert campaign.get().is_generating

    with started("worker", "--concurrency", "1"), started("beat"):
        wait_until(lambda: not campaign.get().is_generating)
    assert campaign.get().codes.count() == 250_000
    assert reconcile().differences == []
