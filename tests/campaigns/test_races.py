from functools import partial
from itertools import pairwise

import pytest

from apps.access.roles import Role
from apps.backoffice.links import screen_url
from apps.backoffice.reconciliation import reconcile
from apps.campaigns.code_format import MAX_CODES
from apps.campaigns.models import Campaign, CashBookLine, Membership, MembershipType, Student
from apps.campaigns.services import generation
from tests.campaigns.helpers import Shopper, make_campaign, queue_campaign, texts
from tests.support.clients import Staff, api_with
from tests.support.races import race, statuses

pytestmark = pytest.mark.django_db(transaction=True)


def test_twenty_students_one_code():
    [code] = texts(make_campaign(1))
    students = [Shopper(f"s{n}@example.org") for n in range(20)]
    assert statuses(race(*[partial(s.activate, code) for s in students])) == [200] + [400] * 19
    assert statuses(race(*[s.checkout for s in students])) == [200] + [400] * 19
    assert CashBookLine.objects.count() == 1
    assert reconcile().differences == []


def test_one_cart_checked_out_five_times():
    ana = Shopper()
    ana.activate(texts(make_campaign())[0])
    assert statuses(race(*[ana.checkout] * 5)) == [200] * 5
    assert CashBookLine.objects.count() == 1


def test_one_student_in_five_tabs_stays_within_the_limit():
    codes = texts(make_campaign(limit_per_student=2))
    assert statuses(race(*[partial(Shopper().activate, code) for code in codes])) == [200] * 2 + [400] * 3


def test_simultaneous_memberships_do_not_overlap():
    tabs = [Shopper() for _ in range(4)]
    for number, tab in enumerate(tabs):
        tab.activate(texts(make_campaign(1, name=f"c{number}"))[0])
    assert statuses(race(*[tab.checkout for tab in tabs])) == [200] * 4
    assert all(a["ends_at"] == b["starts_at"] for a, b in pairwise(tabs[0].memberships))


def test_a_code_is_voided_or_used_but_never_both():
    campaign, manager = make_campaign(4), Staff(Role.CAMPAIGN_MANAGER)
    for code in texts(campaign):
        ana = Shopper()
        ana.activate(code)
        void = partial(manager.post, screen_url(campaign, "void_some"), {"codes": code, "reason": "Lost"})
        assert [answer.status_code for answer in race(ana.checkout, void)] in ([200, 200], [400, 302])
    assert reconcile().differences == []


def test_a_membership_cancelled_twice_is_reversed_once():
    Shopper().redeem(texts(make_campaign())[0])
    url, form = screen_url(Membership.objects.get(), "cancel"), {"reason": "Mistake", "free_code": "on"}
    assert statuses(race(*[partial(Staff(Role.FINANCE).post, url, form) for _ in range(2)])) == [200, 302]
    assert reconcile().differences == []


def test_a_double_click_sells_one_membership():
    url, user = screen_url(Membership, "add"), Staff(Role.FINANCE).user
    sale = {"email": "ana@example.org", "method": "cash", "membership_type": MembershipType.objects.get().pk}
    form = Staff(user=user).filled_form(url, **sale)
    assert statuses(race(*[partial(Staff(user=user).post, url, form) for _ in range(3)])) == [302] * 3
    assert Membership.objects.count() == 1


def test_two_workers_generate_exactly_the_number_asked_for(monkeypatch):
    monkeypatch.setattr(generation, "BATCH", 70)
    campaign = queue_campaign(500)
    race(*[partial(generation.codes_generate, campaign_id=campaign.pk, progress=lambda *_: None)] * 2)
    assert campaign.codes.count() == 500
    assert reconcile().differences == []


def test_two_top_ups_cannot_pass_the_largest_size():
    url, form = screen_url(queue_campaign(MAX_CODES - 10), "top_up"), {"count": 10, "reason": "More bags"}
    assert statuses(race(*[partial(Staff(Role.CAMPAIGN_MANAGER).post, url, form) for _ in range(2)])) == [
        200,
        302,
    ]
    assert Campaign.objects.get().total == MAX_CODES


def test_a_student_is_created_once_on_first_use():
    api = api_with("campaigns:user", subject="ana@example.org")
    assert statuses(race(*[partial(api.post, "/api/v2/carts")] * 5)) == [201] * 5
    assert Student.objects.count() == 1


def test_parallel_guesses_get_ten_answers():
    ana = Shopper()
    assert statuses(race(*[partial(ana.activate, f"X{n}") for n in range(16)])) == [400] * 10 + [429] * 6
