from django.utils import timezone

from apps.access.idempotency import keys_forget_old
from apps.access.vocabulary import FORGET_SPENT_KEYS
from apps.outbox.runner import Run


@FORGET_SPENT_KEYS.handler
def forget_spent_keys(run: Run) -> None:
    keys_forget_old(now=timezone.now())
