"""Every route in the OpenAPI schema, under every scope: no 5xx, and answers as described."""

import pytest
from django.conf import settings

from apps.backoffice.reconciliation import reconcile
from tests.operations.fuzzing import Fuzzer, operations
from tests.operations.real_values import REAL_VALUES
from tests.support.clients import api_with
from tests.support.demo import demo_data

pytestmark = pytest.mark.once


@pytest.fixture(params=settings.DOMAINS)
def domain(request, transactional_db):
    with demo_data(request.param):
        yield request.param


def test_generated_requests(domain):
    subject, real_values = REAL_VALUES[domain]()
    tokens = {
        "user": api_with(f"{domain}:user", subject=subject).token,
        "service": api_with(f"{domain}:service").token,
        "admin": api_with(f"{domain}:admin").token,
    }
    fuzzer = Fuzzer(tokens, {"scope": [f"{domain}:user"], **real_values})
    routes = [operation for operation in operations() if operation.tags[0] in (domain, "access")]

    for operation in routes:
        fuzzer.try_operation(operation)

    assert not fuzzer.problems, "\n\n".join(f"{label}\n{text}" for label, text in fuzzer.problems.items())
    assert reconcile().differences == []
    print("Never succeeded:", sorted({operation.label for operation in routes} - fuzzer.succeeded))  # noqa: T201
    assert len(fuzzer.succeeded) > len(routes) / 2
