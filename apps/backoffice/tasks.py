from apps.backoffice.reconciliation import reconcile
from apps.backoffice.vocabulary import RECONCILE
from apps.outbox.runner import Run


@RECONCILE.handler
def reconcile_nightly(run: Run) -> None:
    reconcile()
