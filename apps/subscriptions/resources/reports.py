from django.db.models import QuerySet

from apps.backoffice.files.kinds import Column, FileKind
from apps.backoffice.files.widgets import CellWidget, MoneyWidget, SecondWidget
from apps.subscriptions.models import Award, Payment


class PaymentKind(FileKind):
    kind_name = "payments"
    lists = [Payment]
    export_permission = "subscriptions.view_payment"

    paymentId = Column("public_id")
    driverId = Column("driver__external_id")
    subscriptionId = Column("subscription__public_id")
    planType = Column("subscription__plan_type")
    amount = Column("amount", MoneyWidget())
    currency = Column("currency")
    method = Column("method")
    status = Column("status")
    reference = Column("reference")
    initiatedAt = Column("initiated_at", SecondWidget())
    completedAt = Column("completed_at", SecondWidget())

    def export_rows(self, listed: QuerySet[Payment]) -> QuerySet[Payment]:
        return listed.select_related("driver", "subscription")


class BonusKind(FileKind):
    kind_name = "bonuses"
    lists = [Award]
    export_permission = "subscriptions.view_award"

    week = Column("run__week", CellWidget())
    driverId = Column("driver__external_id")
    rides = Column("rides", CellWidget())
    earnings = Column("earnings_minor", CellWidget())
    type = Column("type")
    amount = Column("amount", MoneyWidget())
    status = Column("status")

    def export_rows(self, listed: QuerySet[Award]) -> QuerySet[Award]:
        return listed.select_related("run", "driver")
