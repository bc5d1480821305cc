from django.utils import timezone

from apps.access.idempotency import keys_forget_old
from apps.access.tokens import tokens_forget_spent
from apps.access.vocabulary import FORGET_SPENT_KEYS, FORGET_SPENT_TOKENS
from apps.outbox.runner import Run


@FORGET_SPENT_KEYS.handler
def forget_spent_keys(run: Run) -> None:
    keys_forget_old(now=timezone.now())


@FORGET_SPENT_TOKENS.handler
def forget_spent_tokens(run: Run) -> None:
    tokens_forget_spent(now=timezone.now())
