from django.db.models import QuerySet

from apps.backoffice.files.kinds import Column, FileKind
from apps.backoffice.files.widgets import MoneyWidget, SecondWidget
from apps.campaigns.models import CashBookLine


class CashBookKind(FileKind):
    kind_name = "cashbook"
    lists = [CashBookLine]
    export_permission = "campaigns.view_cashbookline"

    date = Column("created_at", SecondWidget())
    student = Column("student__email")
    campaign = Column("campaign__name")
    method = Column("method")
    collected = Column("collected", MoneyWidget())
    waived = Column("waived", MoneyWidget())
    currency = Column("currency")
    membership = Column("membership_id")
    reason = Column("reason")

    def export_rows(self, listed: QuerySet[CashBookLine]) -> QuerySet[CashBookLine]:
        return listed.select_related("student", "campaign")
