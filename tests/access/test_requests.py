import pytest
from django.core.exceptions import ImproperlyConfigured
from django.core.management import call_command
from django.urls import path

from apps.access.routing import IndexedRoutes
from apps.campaigns.models import Cart
from tests.support.clients import Api, api_with

pytestmark = pytest.mark.django_db


@pytest.fixture
def api():
    return api_with("campaigns:user", subject="ana@example.org")


@pytest.mark.parametrize(
    "body",
    [
        b"{",
        b"null",
        b"[]",
        b'"text"',
        b"\xff\xfe\x00",
        b'{"a": NaN}',
        b'{"a": 1e9999999999999999999}',
        b'{"a": ' + b"9" * 5000 + b"}",
        b'{"a\\u0000": 1}',
        b"[" * 100_000,
        b'{"a":' + b"[" * 40 + b"]" * 40 + b"}",
    ],
    ids=lambda body: repr(body[:12]),
)
@pytest.mark.parametrize("key", [None, "k"])
def test_a_hostile_body_gets_400(api, body, key):
    answer = api.post("/api/v2/carts", body, key=key)
    assert (answer.status_code, list(answer.json()["errors"])) == (400, ["body"])
    assert not Cart.objects.exists()


def test_other_mistakes_come_in_the_envelope_too(api):
    answers = [
        api.post("/api/v2/carts", b" " * (5 * 1024 * 1024 + 1)),
        api.post("/api/v2/carts", b"a=1", content_type="text/plain"),
        api.put("/api/v2/carts"),
        api.get("/api/v2/carts?page=%00"),
        Api("cf_wrong").get("/api/v2/carts"),
    ]
    assert [(a.status_code, a.json()["code"]) for a in answers] == [(s, s) for s in (413, 415, 405, 400, 401)]
    assert api.get("/api/nothing").json()["code"] == "not_found"


@pytest.mark.parametrize("path", ["/api/v2/carts", "/healthz", "/readyz", "/api/docs"])
@pytest.mark.parametrize("slash", ["", "/"])
def test_a_final_slash_is_optional_and_sets_no_cookie(api, path, slash):
    answer = api.get(path + slash)
    assert (answer.status_code, dict(answer.cookies)) == (200, {})


@pytest.mark.once
def test_the_schema_is_valid_and_lists_one_spelling(tmp_path):
    call_command("spectacular", "--validate", "--fail-on-warn", "--file", tmp_path / "schema.yaml")
    paths = Api().get("/api/schema?format=json").json()["paths"]
    assert "/api/v2/carts/{cart_id}/promocodes/activate" in paths
    assert not [path for path in paths if "tck.php" in path]


def test_a_route_that_the_index_could_not_find_stops_start_up():
    with pytest.raises(ImproperlyConfigured, match="<slug:shop>/carts must start with a fixed segment"):
        IndexedRoutes([path("<slug:shop>/carts", lambda request: None)])
