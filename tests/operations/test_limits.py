"""Bodies past their limits, sent to a real web server in the ways that clients send them."""

import http.client
import json
import re
import socket
from pathlib import Path

import pytest

from apps.campaigns.models import Cart
from tests.support.clients import api_with
from tests.support.processes import free_port, started, wait_until

pytestmark = pytest.mark.once

MB = 1024 * 1024
CARTS = "/api/v2/carts"


class Web:
    def __init__(self, port, pid):
        self.port, self.pid = port, pid

    def listens(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def post(self, path, body, token="", **headers):
        """http.client reads nothing until it has sent everything. An iterator goes out in chunks."""
        client = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json", **headers}
        client.request("POST", path, body, headers)
        answer = client.getresponse()
        status, text = answer.status, answer.read().decode()
        client.close()
        return status, text

    @property
    def peak_memory(self):
        [worker] = Path(f"/proc/{self.pid}/task/{self.pid}/children").read_text().split()
        return int(re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{worker}/status").read_text())[1]) * 1024


@pytest.fixture(scope="module")
def web(django_db_setup):
    port = free_port()
    with started("web", "--port", str(port), "--workers", "1") as server:
        web = Web(port, server.process.pid)
        wait_until(web.listens)
        yield web


@pytest.fixture
def token(transactional_db):
    return api_with("campaigns:user", subject="ana@example.org").token


def megabytes(count):
    return (b" " * MB for _ in range(count))


def test_a_chunked_body_is_read(web, token):
    status, text = web.post(CARTS, iter([b'{"localeCode"', b': "es_ES"}']), token)
    assert (status, json.loads(text)["localeCode"]) == (201, "es_ES")


@pytest.mark.parametrize("framing", [bytes, lambda body: iter([body])], ids=["announced", "chunked"])
def test_the_limit_is_five_megabytes_exactly(web, token, framing):
    assert web.post(CARTS, framing(b"{}".ljust(5 * MB)), token)[0] == 201
    status, text = web.post(CARTS, framing(b"{}".ljust(5 * MB + 1)), token)
    assert (status, list(json.loads(text)["errors"])) == (413, ["body"])


def test_a_length_past_the_limit_is_refused_before_the_body_comes(web, token):
    endless = {"Content-Length": str(10**12)}
    assert web.post(CARTS, b"", token, **endless)[0] == 413
    form = {"Content-Type": "multipart/form-data; boundary=x", **endless}
    assert web.post("/students/password", b"", **form)[0] == 400
    status, page = web.post("/admin/login/", b"", **form)
    assert (status, "100 MB at most" in page) == (413, True)


def test_a_large_body_does_not_hide_another_refusal(web, token):
    assert web.post(CARTS, b" " * 4 * MB, "cf_wrong")[0] == 401


def test_a_broken_chunk_changes_nothing(web, token):
    assert web.post(CARTS, b"2\r\n{}\r\nzz\r\n", token, **{"Transfer-Encoding": "chunked"})[0] == 400
    assert not Cart.objects.exists()


def test_memory_stays_bounded(web, token):
    web.post(CARTS, b"{}", token)
    before = web.peak_memory
    assert web.post(CARTS, megabytes(60), token)[0] == 413
    assert web.post("/admin/login/", megabytes(102))[0] == 413
    for value in (b"1.0,", b"{},", b'"",'):
        crowd = b'{"items":[' + value * MB + b"0]}"
        status, text = web.post(CARTS, crowd, token, **{"Idempotency-Key": value.hex()})
        assert (status, "10,000 items" in text) == (400, True)
    assert web.peak_memory - before < 50 * MB


def test_commas_in_a_text_are_not_values(web, token):
    assert web.post(CARTS, json.dumps({"note": '",[{\\' * 200_000}).encode(), token)[0] == 201
