from collections.abc import Iterator

from django.db.models import Sum

from apps.backoffice.interface import Gauge
from apps.campaigns.models import Campaign


def gauges() -> Iterator[Gauge]:
    sums = Campaign.objects.aggregate(Sum("generated"), Sum("used"), Sum("voided"))
    codes = {name.removesuffix("__sum"): count or 0 for name, count in sums.items()}
    yield Gauge(
        "codes", "Voucher codes generated, and those used and voided among them.", codes, by=("state",)
    )
