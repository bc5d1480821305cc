from datetime import datetime, timedelta

from django.db.models import Exists, OuterRef

from apps.campaigns.models import Cart, CartItem, Visit
from apps.campaigns.services.sites import REFRESH_LIFETIME
from apps.common.database import delete_in_batches

OPEN_CARTS_KEPT = timedelta(days=30)


def visits_and_carts_forget_old(*, now: datetime) -> None:
    """Visits that can no longer be refreshed, and the carts left open. One that was checked out stays."""
    delete_in_batches(Visit.objects.filter(issued_at__lte=now - REFRESH_LIFETIME))
    long_ago = now - OPEN_CARTS_KEPT
    used_since = Exists(CartItem.objects.filter(cart=OuterRef("pk"), held_until__gt=long_ago))
    delete_in_batches(
        Cart.objects.filter(~used_since, visit=None, fulfilled_at=None, created_at__lt=long_ago)
    )
