from django.utils import timezone

from apps.backoffice.exports import export_store
from apps.campaigns import vocabulary
from apps.campaigns.errors import StillGenerating
from apps.campaigns.selectors.printer_file import printer_file
from apps.campaigns.services.cash_book import cash_book_sum_days
from apps.campaigns.services.clean_up import visits_and_carts_forget_old
from apps.campaigns.services.generation import codes_generate
from apps.campaigns.services.passwords import password_link_send
from apps.campaigns.services.voiding import codes_void_up_to
from apps.outbox.kinds import RetryLater
from apps.outbox.runner import Run


@vocabulary.GENERATE_CODES.handler
def generate_codes(run: Run, *, campaign_id: int) -> None:
    codes_generate(campaign_id=campaign_id, progress=run.progress)


@vocabulary.EXPORT_CODES.handler
def export_codes(run: Run, *, export_id: int, campaign_id: int) -> None:
    try:
        export_store(export_id=export_id, chunks=printer_file(campaign_id, progress=run.progress))
    except StillGenerating as error:
        raise RetryLater(5, str(error)) from None


@vocabulary.VOID_UNUSED_CODES.handler
def void_unused_codes(run: Run, *, campaign_id: int, last_code_id: int) -> None:
    codes_void_up_to(campaign_id=campaign_id, last_code_id=last_code_id, progress=run.progress)


@vocabulary.SEND_PASSWORD_LINK.handler
def send_password_link(run: Run, *, student_id: int, language: str) -> None:
    password_link_send(student_id=student_id, language=language)


@vocabulary.FORGET_OLD_VISITS.handler
def forget_old_visits(run: Run) -> None:
    visits_and_carts_forget_old(now=timezone.now())


@vocabulary.SUM_CASH_BOOK.handler
def sum_cash_book(run: Run) -> None:
    cash_book_sum_days(now=timezone.now())
