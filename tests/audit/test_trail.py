import pytest
from django.core.management import call_command
from django.db import DatabaseError, connection, transaction
from django.utils import timezone

from apps.audit import services as audit
from apps.audit.actions import CHANGED
from apps.audit.actors import SYSTEM
from apps.audit.models import AuditEntry
from apps.audit.selectors import trail
from apps.backoffice.reconciliation import reconcile
from apps.campaigns.models import CashBookLine
from apps.campaigns.services.catalogue import catalogue_install
from tests.campaigns.helpers import Shopper, make_campaign, texts
from tests.support.clients import staff_member

pytestmark = pytest.mark.django_db


def book(count):
    catalogue_install()
    for code in texts(make_campaign(count)):
        Shopper().redeem(code)


@pytest.mark.parametrize("table", ["audit_auditentry", "campaigns_cashbookline"])
@pytest.mark.parametrize("statement", ["UPDATE {} SET reason = 'x'", "DELETE FROM {}"])
def test_the_database_refuses_to_rewrite_history(table, statement):
    book(1)
    with pytest.raises(DatabaseError, match="append-only"), connection.cursor() as cursor:
        cursor.execute(statement.format(table))


@pytest.mark.postgres
def test_truncate_is_refused_too():
    with pytest.raises(DatabaseError, match="append-only"), connection.cursor() as cursor:
        cursor.execute("TRUNCATE audit_auditentry")


@pytest.mark.django_db(transaction=True)
def test_a_removed_trigger_is_reported_and_restored():
    drop = "kept ON audit_auditentry" if connection.vendor == "postgresql" else "no_delete"
    with connection.cursor() as cursor:
        cursor.execute(f"DROP TRIGGER audit_auditentry_{drop}")
    assert "audit_auditentry has lost" in reconcile().differences[0]
    call_command("migrate", verbosity=0)
    assert reconcile().differences == []


@pytest.mark.django_db(transaction=True)
def test_an_entry_needs_its_changes_transaction():
    user = staff_member()
    with pytest.raises(RuntimeError):
        audit.record(SYSTEM, CHANGED, user)
    with transaction.atomic():
        audit.update(user, {"email": "a@example.org", "is_active": False}, actor=SYSTEM, private=["email"])
    assert AuditEntry.objects.values_list("before", "after").get() == (
        {"is_active": True},
        {"email": audit.WITHHELD, "is_active": False},
    )


def test_paging_skips_nothing_when_tables_share_a_moment(time_machine):
    time_machine.move_to(timezone.now(), tick=False)
    book(4)
    seen, position = trail(limit=3)
    while position:
        lines, position = trail(older_than=position, limit=3)
        seen += lines
    assert seen == trail(limit=100)[0]
    assert len(seen) == AuditEntry.objects.count() + CashBookLine.objects.count()
