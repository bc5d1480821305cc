"""The dashboard, the search box and every kind of row page, over the demo's data."""

import html
import re
from datetime import timedelta

import pytest
from django.contrib import admin
from django.contrib.auth.models import User
from django.db import transaction
from django.utils import timezone
from django.utils.functional import Promise

from apps.access.roles import Role
from apps.audit.actions import CREATED
from apps.audit.actors import SYSTEM
from apps.audit.models import AuditEntry
from apps.audit.selectors import trail, trail_models
from apps.backoffice.history import label_of
from apps.backoffice.links import list_url, row_url, screen_url
from apps.backoffice.models import Reconciliation
from apps.backoffice.panels import Figures
from apps.backoffice.reconciliation import reconciliations_under_way
from apps.campaigns.models import Campaign, Code, Student
from apps.common.money import Money
from apps.common.periods import Period, day_end, local_day
from apps.credits.models import Account, Ad, Payment, StripeEvent
from apps.driverpromos.models import CommonCode, Order, Promocode
from apps.outbox.models import Event
from apps.outbox.runner import job_run
from apps.pricing.models import Article, Discount
from apps.subscriptions.models import Driver, Payout, PayoutState, Subscription
from apps.subscriptions.services.payout_decisions import payout_mark_paid
from tests.support.clients import Staff
from tests.support.demo import demo_data

pytestmark = [pytest.mark.once, pytest.mark.django_db]

NOT_PLAIN = {
    "a default name": r"\w+ object \(",
    "JSON or a Python value": r"[{\[]\s*['\"]|\b(?:True|False)\b|: None\b|Decimal\(",
    "a field's own name": r"\b[a-z]+_(?:minor|at)\b",
    "an ISO time": r"\d{4}-\d\d-\d\d[T ]\d\d:",
    "an amount with no currency": r"\b(?:Price|Collected|Waived|Amount off): [\d,.]+(?![\d,.]| [A-Z]{3})",
}
# The trail has no page for a row, and an event's page shows its data as other programs receive it.
LEFT_OUT = (AuditEntry, Event)


@pytest.fixture(scope="module", autouse=True)
def _demo_data(django_db_setup, django_db_blocker):
    with django_db_blocker.unblock(), transaction.atomic(), demo_data():
        yield
        transaction.set_rollback(True)


@pytest.fixture
def root():
    return Staff(user=User.objects.get(username="admin"))


def words(page):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", page.partition("<header")[2])).split())


def test_every_kind_of_row_page_reads_in_plain_words(root):
    shown, request = set(), root.get("/admin/search/").wsgi_request
    for model, model_admin in admin.site._registry.items():
        if model in LEFT_OUT:
            continue
        rows = model_admin.get_queryset(request).order_by("pk")
        for row in {rows.first(), rows.last()} - {None}:
            page = root.read(row_url(row))
            text = words(page)
            assert {fault: m[0] for fault, rule in NOT_PLAIN.items() if (m := re.search(rule, text))} == {}, (
                row
            )
            assert "<h2>History</h2>" in page or not model_admin.has_history
            shown.add(model)
    assert len(shown) >= 35


def test_every_recorded_action_and_value_has_a_translated_name():
    lines = [row.as_line() for model in trail_models() for row in model._default_manager.all()]
    unnamed = {
        (line.object_type, name)
        for line in lines
        for name in {*line.before, *line.after}
        if not isinstance(label_of(line, name), Promise)
    }
    assert unnamed == set()
    assert {line.action for line in lines if re.fullmatch(r"[a-z_.]+", line.action)} == set()


def test_nothing_happens_to_a_demo_row_before_it_is_created():
    for model in (Student, Ad, Driver, Campaign):
        lines, _older = trail(about=model.objects.order_by("pk").first(), limit=1000)
        [created] = [line for line in lines if line.action == str(CREATED.label)]
        assert created.at == min(line.at for line in lines) < timezone.now() - timedelta(days=7)


def test_search_lands_on_the_thing_from_every_kind_of_id():
    code, student, payment = Code.objects.first(), Student.objects.first(), Payment.objects.first()
    promocode = Promocode.objects.filter(common=None).exclude(chatterbox_ticket="").first()
    courier, order, ad = (
        Driver.objects.get(external_id="courier-1"),
        Order.objects.first(),
        Ad.objects.first(),
    )
    expected = {
        f" {code.text.lower().replace('-', ' – ').replace('o', '0')}\n": code,
        promocode.promocode_id.lower(): promocode,
        "wеlcоmе": CommonCode.objects.get(),
        "welcome-I5": Discount.objects.get(code="WELCOME15"),
        promocode.chatterbox_ticket: promocode,
        "PROMO-218": CommonCode.objects.get(),
        "77 000 00 11": courier,
        "\u202a+221 77-000-00-11\u202c": courier,
        f"<{student.email.upper()}>": student,
        "courier-1": courier,
        "moussa  diop": courier,
        "garage-du-port": Account.objects.get(advertiser="garage-du-port"),
        ad.public_id: ad,
        "“desk-lamp”": Article.objects.get(key="desk-lamp"),
        order.order_id: order,
        payment.intent_id: payment.purchase,
        payment.purchase.session_id: payment.purchase,
    }
    support = Staff(Role.SUPPORT)
    landed = {typed: support.get("/admin/search/", {"q": typed}).get("Location") for typed in expected}
    assert landed == {typed: row_url(row) for typed, row in expected.items()}

    several = support.read("/admin/search/", q=str(promocode.driver))
    assert row_url(Promocode.objects.filter(**promocode.driver.ids).latest("pk")) in several


def test_search_shows_only_what_the_role_may_see():
    event = StripeEvent.objects.first()
    assert Staff(Role.FINANCE).get("/admin/search/", {"q": event.event_id}).url == row_url(event)
    approver = Staff(Role.APPROVER)
    for typed in (event.event_id, Student.objects.first().email, Code.objects.first().text, "courier-1"):
        assert "Nothing that you may see matches" in approver.read("/admin/search/", q=typed)


def rows_behind(staff, url):
    rows, number = [], 1
    while page := list(staff.get(f"{url}&p={number}").context["cl"].result_list):
        rows, number = rows + page, number + 1
    return rows


def test_each_figure_of_a_period_adds_up_from_the_rows_it_links_to(root):
    today = local_day(timezone.now())
    for days_ago, payout in zip((1, 10), Payout.objects.filter(state=PayoutState.BY_HAND), strict=False):
        paid_at = timezone.now() - timedelta(days=days_ago)
        payout_mark_paid(payout=payout, reference=f"R-{days_ago}", actor=SYSTEM, now=paid_at)
    period = {"first_day": today - timedelta(days=20), "last_day": today - timedelta(days=3)}
    panels = root.get("/admin/", period).context["panels"]
    figures = {str(f.label): f for panel in panels if isinstance(panel, Figures) for f in panel.figures}
    part_of_each_row = {
        **dict.fromkeys(["Codes used", "Prices entered"], lambda row: 1),
        **dict.fromkeys(["Promocodes issued", "Promocodes activated", "Promocodes used"], lambda row: 1),
        "Waived by campaigns": lambda line: line.waived_minor,
        "Collected at the desk": lambda line: line.collected_minor,
        "Credits sold": lambda entry: entry.credits,
        "Credits spent": lambda entry: -entry.credits,
        "Plan sales": lambda payment: payment.amount_minor,
        "Cash bonuses paid": lambda award: award.amount_minor,
    }
    for label, part in part_of_each_row.items():
        figure = figures[label]
        parts = [part(row) for row in rows_behind(root, figure.url)]
        is_money = isinstance(figure.value, Money)
        assert sum(parts) == (figure.value.minor if is_money else figure.value) > 0, label
        assert all(parts), label
        if figure.chart:
            [by_day] = figure.chart.series.values()
            assert sum(by_day) == (figure.value.amount if is_money else figure.value), label
    [outstanding] = figures["Credits outstanding"].chart.series.values()
    assert outstanding[-1] == figures["Credits outstanding"].value


def test_a_chart_of_what_runs_agrees_with_a_count_at_the_end_of_each_day(root):
    now = timezone.now()
    panels = root.get("/admin/").context["panels"]
    figures = {str(f.label): f for panel in panels if isinstance(panel, Figures) for f in panel.figures}
    running = {
        "Active plans now": Subscription.objects.all(),
        "Discounts in force": Discount.objects.filter(deleted_at=None),
    }
    for label, rows in running.items():
        [drawn] = figures[label].chart.series.values()
        ends = [min(now, day_end(day)) for day in Period.last_days(len(drawn), now=now).days()]
        assert drawn == [rows.filter(starts_at__lt=end).exclude(ends_at__lt=end).count() for end in ends]
        assert (drawn[-1], len(set(drawn)) > 1) == (figures[label].value, True)
    [ahead] = figures["Changes in the next 30 days"].chart.series.values()
    assert sum(ahead) == figures["Changes in the next 30 days"].value > 0


def test_a_difference_reads_in_the_readers_language_and_leads_to_its_row():
    account = Account.objects.get(advertiser="martin")
    Account.objects.filter(pk=account.pk).update(balance=account.balance + 1)
    finance = Staff(Role.FINANCE)
    for _click in range(2):
        assert "data-live" in finance.do(screen_url(Reconciliation, "add"))
    [job] = reconciliations_under_way()
    job_run(job.pk)
    run = Reconciliation.objects.get()
    page = finance.get(row_url(run), headers={"Accept-Language": "fr"}).text
    assert f'href="{row_url(account)}">Le compte {account.pk} (martin) a un solde de' in page
    assert run.differences == [
        f"credits: account {account.pk} (martin) has a balance of {account.balance + 1}, "
        f"but its entries give {account.balance}"
    ]


def test_an_account_is_found_in_its_list_and_its_balance_shows_before_an_adjustment(root):
    account = Account.objects.get(advertiser="martin")
    for typed in ("martin", " groupe martin"):
        assert list(root.get(list_url(Account, q=typed)).context["cl"].result_list) == [account]
    assert f"Balance {account.balance}" in words(root.read(screen_url(account, "adjust")))


def test_a_list_says_what_narrows_it_and_pages_only_when_it_must(root):
    account = Account.objects.get(advertiser="martin")
    narrowed = words(root.read("/admin/credits/entry/", account=account.pk, kind__exact="grant"))
    assert ("Kind Grant" in narrowed, f"Account {account}" in narrowed) == (True, True)
    pagers = [re.findall("Previous|Next", words(root.read("/admin/campaigns/student/", p=p))) for p in (1, 2)]
    assert (pagers, re.findall("Previous|Next", narrowed)) == ([["Next"], ["Previous"]], [])
