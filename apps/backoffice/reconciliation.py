from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection

from apps.backoffice.models import Reconciliation
from apps.backoffice.registry import sections


def reconcile() -> Reconciliation:
    """Run every enabled domain's checks and store what they found."""
    with _snapshot():
        differences = [
            f"{label}: {difference}"
            for label, domain in sections().items()
            for check in domain.checks
            for difference in check()
        ]
    return Reconciliation.objects.create(differences=differences)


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
