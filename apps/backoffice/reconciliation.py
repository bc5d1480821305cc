from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.db import connection
from django.db.models import QuerySet

from apps.backoffice.models import Reconciliation
from apps.backoffice.registry import sections
from apps.backoffice.vocabulary import RECONCILE
from apps.common.differences import Difference
from apps.outbox.jobs import enqueue
from apps.outbox.models import UNFINISHED, Job

MOST_FINDINGS = 1000


def reconcile() -> Reconciliation:
    """Run every enabled domain's checks and store what they found."""
    with _snapshot():
        found = [
            (label, difference)
            for label, domain in sections().items()
            for check in domain.checks
            for difference in check()
        ]
    return Reconciliation.objects.create(
        differences=[f"{label}: {difference}" for label, difference in found],
        findings=[_in_parts(label, difference) for label, difference in found[:MOST_FINDINGS]],
    )


def reconciliation_order() -> None:
    """Have a worker reconcile now, unless one is about to."""
    if not reconciliations_under_way().exists():
        enqueue(RECONCILE)


def reconciliations_under_way() -> QuerySet[Job]:
    return Job.objects.filter(UNFINISHED, name=RECONCILE.name)


def _in_parts(domain: str, difference: str) -> dict[str, Any]:
    if not isinstance(difference, Difference):
        difference = Difference("%(text)s", text=difference)
    model = difference.model and difference.model._meta.label_lower
    return {"domain": domain, "wording": difference.wording, "values": difference.values, "model": model}


@contextmanager
def _snapshot() -> Iterator[None]:
    """One view of the data for all queries, blocking no writer, so live traffic shows no false difference."""
    if connection.in_atomic_block:
        yield
        return
    is_postgres = connection.vendor == "postgresql"
    with connection.cursor() as cursor:
        cursor.execute("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY" if is_postgres else "BEGIN DEFERRED")
        try:
            yield
        finally:
            cursor.execute("ROLLBACK")
