from django.utils import timezone

from apps.backoffice.clean_up import clean_up, files_delete
from apps.backoffice.reconciliation import reconcile
from apps.backoffice.vocabulary import CLEAN_UP, DELETE_FILES, RECONCILE
from apps.outbox.runner import Run


@RECONCILE.handler
def reconcile_nightly(run: Run) -> None:
    reconcile()


@CLEAN_UP.handler
def clean_up_nightly(run: Run) -> None:
    clean_up(now=timezone.now())


@DELETE_FILES.handler
def delete_files(run: Run, *, paths: list[str]) -> None:
    files_delete(paths)
