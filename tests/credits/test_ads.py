from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from apps.credits.models import Bump, Entry
from apps.credits.services.ads import bump_run
from apps.outbox.runner import jobs_run_due
from tests.credits.helpers import boost, emitted, grant, put_ad, refusal, service, standing, user
from tests.support.clients import Api

NOON = datetime(2026, 3, 2, 12, tzinfo=UTC)


@pytest.fixture(autouse=True)
def _noon(time_machine):
    time_machine.move_to(NOON, tick=False)


def test_each_boost_costs_its_price_and_has_its_effect(time_machine):
    costs = {item["feature"]: item["credits"] for item in Api().get("/ups/features").json()["items"]}
    assert list(costs.values()) == [20, 30, 5, 15, 10, 20, 60, 5, 10]
    grant("ana", 200)
    assert put_ad("1", "ana")["published_at"] == "2026-03-02T12:00:00Z"
    time_machine.shift(timedelta(days=1))
    ana, balance = user("ana"), 200
    for boost_type, field, value in [
        ("top_1x", "published_at", "2026-03-03T12:00:00Z"),
        ("a_la_une_3", "featured_until", "2026-03-06T12:00:00Z"),
        ("a_la_une_7", "featured_until", "2026-03-13T12:00:00Z"),
        ("a_la_une_30", "featured_until", "2026-04-12T12:00:00Z"),
        ("pics_20", "extra_photos", 20),
        ("pics_50", "extra_photos", 70),
        ("video", "video", True),
    ]:
        answer, balance = boost(ana, "1", boost_type).json(), balance - costs[boost_type]
        assert (answer["ad"][field], answer["quantity"]) == (value, balance)
        assert emitted("credits.boost_applied")[-1][field] == value
    assert [event["ad_id"] for event in emitted("credits.video_ordered")] == ["1"]
    assert ana.get("/ups/history").json()["items"][0]["ad_id"] == "1"


def test_only_ones_own_published_ad_is_boosted():
    grant("ana", 29)
    ana = user("ana")
    for ad_id, owner, status in [("d", "ana", "draft"), ("w", "ana", "withdrawn"), ("b", "bob", "published")]:
        put_ad(ad_id, owner, status)
    put_ad("p", "ana")
    assert (
        refusal(boost(ana, "d", "top_1x")) == refusal(boost(ana, "w", "top_1x")) == (409, "ad_not_published")
    )
    assert refusal(boost(ana, "b", "top_1x")) == refusal(boost(ana, "none", "top_1x")) == (404, "not_found")
    assert (
        refusal(boost(ana, "p", "publish")) == refusal(boost(ana, "p", ["video"])) == (400, "invalid_input")
    )
    assert boost(ana, "p", "video").json()["details"] == {"balance": 29, "required": 30}
    assert ana.get("/ups/can-afford?feature=video").json() == {
        "affordable": False,
        "balance": 29,
        "required": 30,
    }
    assert ana.get("/ups/can-afford?feature=publish").json()["affordable"] is True
    assert ana.get("/ups/can-afford?feature=gold").status_code == 400
    assert (standing("ana"), emitted("credits.boost_applied")) == ((29, 0), [])


def test_a_professional_publishes_with_boosts_all_or_nothing():
    grant("ana", 54)
    put_ad("1", "ana", "draft")
    ana, order = user("ana"), {"ad_id": "1", "boosts": ["pics_20", "video"]}
    assert refusal(ana.post("/publisher/publish", order)) == (403, "not_professional")
    service().put("/advertisers/ana", {"professional": True})
    assert ana.post("/publisher/publish", order).json()["details"] == {"balance": 54, "required": 55}
    assert service().get("/publisher/ads/1").json()["status"] == "draft"

    grant("ana", 21)
    answer = ana.post("/publisher/publish", order).json()
    assert (answer["quantity"], answer["ad"]["status"], answer["ad"]["extra_photos"]) == (20, "published", 20)
    charged = Entry.objects.filter(kind="spend").order_by("pk").values_list("feature", "amount")
    assert list(charged) == [("publish", -20), ("pics_20", -5), ("video", -30)]
    assert refusal(ana.post("/publisher/publish", {"ad_id": "1"})) == (409, "ad_already_published")


def test_four_bumps_keep_their_local_hour_across_the_clock_change(settings, time_machine):
    settings.TIME_ZONE, paris = "Europe/Paris", ZoneInfo("Europe/Paris")
    time_machine.move_to(datetime(2026, 10, 15, 9, tzinfo=paris).astimezone(UTC), tick=False)
    grant("ana", 15)
    put_ad("1", "ana")
    later = boost(user("ana"), "1", "top_4x").json()["ad"]["next_bumps"]
    assert later == ["2026-10-22T09:00:00+02:00", "2026-10-29T09:00:00+01:00", "2026-11-05T09:00:00+01:00"]

    def published_at(moment):
        time_machine.move_to(moment.astimezone(UTC), tick=False)
        jobs_run_due()
        return service().get("/publisher/ads/1").json()["published_at"]

    previous = "2026-10-15T09:00:00+02:00"
    for due in later:
        assert published_at(datetime.fromisoformat(due) - timedelta(seconds=1)) == previous
        assert published_at(datetime.fromisoformat(due) + timedelta(minutes=3)) == due
        previous = due
    bump_run(bump_id=Bump.objects.latest("pk").pk)
    assert (Bump.objects.filter(state="done").count(), len(emitted("credits.ad_bumped"))) == (4, 3)


def test_a_withdrawn_ad_skips_its_bump_and_republishing_is_no_bump(time_machine):
    grant("ana", 15)
    put_ad("1", "ana")
    boost(user("ana"), "1", "top_4x")
    put_ad("1", "ana", "withdrawn")
    time_machine.shift(timedelta(days=8))
    jobs_run_due()
    assert put_ad("1", "ana")["published_at"] == "2026-03-02T12:00:00Z"
    time_machine.shift(timedelta(days=7))
    jobs_run_due()
    assert list(Bump.objects.order_by("pk").values_list("state", flat=True)) == [
        "done",
        "skipped",
        "done",
        "scheduled",
    ]


def test_featured_ads_are_listed_under_their_make_and_model_until_their_time_is_up(time_machine):
    grant("ana", 100)
    ana = user("ana")
    for ad_id, make, model in [("1", "Citroën", "C3"), ("2", "Citroën", "C4"), ("3", "Fiat", "500")]:
        put_ad(ad_id, "ana", make=make, model=model)
        boost(ana, ad_id, "a_la_une_3")
    put_ad("plain", "ana", make="Citroën", model="C3")
    put_ad("3", "ana", "withdrawn")

    def featured(query=""):
        return [ad["ad_id"] for ad in Api().get(f"/publisher/featured?{query}").json()["items"]]

    assert (featured("make=&model="), featured("make=CITRO%C3%8BN&model=c3")) == (["2", "1"], ["1"])
    time_machine.shift(timedelta(days=3))
    assert featured() == []
    time_machine.shift(timedelta(days=1))
    assert boost(ana, "1", "a_la_une_3").json()["ad"]["featured_until"] == "2026-03-09T12:00:00Z"
