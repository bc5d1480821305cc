"""Grants and the ledger as files."""

from collections.abc import Iterable
from typing import Any

from django.db.models import F, QuerySet
from django.utils.translation import gettext_lazy as _

from apps.access.api.fields import MAX_WHOLE
from apps.backoffice.files.granting import GrantingKind
from apps.backoffice.files.kinds import Column, FileKind, Line
from apps.backoffice.files.widgets import CellWidget, IdWidget, SecondWidget, TextWidget, WholeWidget
from apps.credits.models import Account, Entry, Kind
from apps.credits.services.importing import Grant, credits_grant_many

# A reason is required in a file, but not through the API.
NO_REASON = "(none given)"


def _entries(listed: QuerySet[Any]) -> QuerySet[Entry]:
    return Entry.objects.filter(account__in=listed.values("pk")) if listed.model is Account else listed


def _grants(entries: QuerySet[Entry]) -> QuerySet[Any]:
    given = F("amount") - F("debt_change")
    return entries.filter(kind=Kind.GRANT).annotate(advertiser=F("account__advertiser"), quantity=given)


class GrantKind(GrantingKind):
    kind_name = "credit-grants"
    lists = [Account, Entry]
    import_title = _("Import grants")
    export_title = _("Export grants")
    import_permission = "credits.move_credits"
    export_permission = "credits.view_entry"
    explanation = _(
        "Each row adds credits to an account, which is created if need be. Use it for opening balances too. "
        "A row is granted once: it is known by its reference, or else by its values."
    )
    substance = ("advertiser", "quantity")

    advertiser = Column("advertiser", IdWidget(), _("advertiser"), _("account"), example="42")
    quantity = Column(
        "quantity",
        WholeWidget(1, MAX_WHOLE, units=["UPS", _("credits")]),
        _("credits"),
        _("quantity"),
        example="100",
    )
    reason = Column("reason", TextWidget(500, is_multiline=True), _("reason"), example="Opening balance")
    reference = Column("reference", IdWidget(), _("reference"), is_required=False, example="MOVE-0001")

    def granted(self) -> QuerySet[Any]:
        return _grants(Entry.objects.all())

    def referenced(self) -> QuerySet[Any]:
        return self.granted().exclude(reference="")

    def grant(self, lines: list[Line]) -> None:
        grants = [Grant(line.advertiser, line.quantity, line.reason, line.stored_reference) for line in lines]
        credits_grant_many(grants=grants, actor=self.actor, now=self.now)

    def export_rows(self, listed: QuerySet[Any]) -> QuerySet[Any]:
        return _grants(_entries(listed))

    def prepare_export(self, batch: list[Any]) -> Iterable[Any]:
        for entry in batch:
            entry.reason = entry.reason or NO_REASON
        return super().prepare_export(batch)


class LedgerKind(FileKind):
    kind_name = "credit-ledger"
    lists = [Entry]
    export_permission = "credits.view_entry"

    id = Column("pk", CellWidget())
    date = Column("created_at", SecondWidget())
    advertiser = Column("account__advertiser")
    kind = Column("kind")
    amount = Column("amount", CellWidget())
    balance_after = Column("balance_after", CellWidget())
    debt_change = Column("debt_change", CellWidget())
    debt_after = Column("debt_after", CellWidget())
    feature = Column("feature")
    ad = Column("ad")
    purchase = Column("purchase")
    counterpart = Column("counterpart__advertiser")
    reverses = Column("reverses_id", CellWidget())
    reference = Column("reference")
    reason = Column("reason")
    actor = Column("actor__kind")
    actor_id = Column("actor_id")

    def export_rows(self, listed: QuerySet[Entry]) -> QuerySet[Entry]:
        return listed.select_related("account", "ad", "purchase", "counterpart")


FILE_KINDS = [GrantKind, LedgerKind]
