from collections.abc import Iterator

from django.contrib.auth.models import User
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.access.roles import Role
from apps.backoffice.interface import Alert, Card, Domain, Hit, MenuItem
from apps.backoffice.links import list_url, period_url, screen_url
from apps.common.periods import Period, local_day
from apps.subscriptions.demo import seed_demo
from apps.subscriptions.models import (
    Award,
    AwardStatus,
    BonusRun,
    BonusType,
    Driver,
    Payment,
    Payout,
    PayoutControl,
    PayoutState,
    Plan,
    Ride,
    Rules,
    Status,
    Subscription,
    xof,
)
from apps.subscriptions.resources import FILE_KINDS
from apps.subscriptions.selectors import checks, reports
from apps.subscriptions.selectors.gauges import gauges
from apps.subscriptions.selectors.search import drivers_matching
from apps.subscriptions.selectors.subscriptions import active_at, subscription_by_id
from apps.subscriptions.services.catalogue import catalogue_install
from apps.subscriptions.services.erasure import driver_erase_by_id
from apps.subscriptions.services.payout_switch import payouts_pause_after_restore

MOST_HITS = 10
PAYOUT_ALERTS = {
    PayoutState.STOPPED: _("Payouts that need a decision"),
    PayoutState.REFUSED: _("Refused payouts"),
    PayoutState.BY_HAND: _("Payouts to pay by hand"),
}
DRIVER_FILE = ["view_driver", "view_subscription", "view_ride", "view_payment", "view_award", "view_bonusrun"]


def alerts(user: User) -> Iterator[Alert]:
    if user.has_perm("subscriptions.confirm_payment"):
        waiting = Payment.objects.filter(needs_staff=True).count()
        yield Alert(_("Drivers' payments to confirm"), waiting, list_url(Payment, needs_staff__exact=1))
    if user.has_perm("subscriptions.change_payout"):
        for state, title in PAYOUT_ALERTS.items():
            yield Alert(
                title, Payout.objects.filter(state=state).count(), list_url(Payout, state__exact=state)
            )
        overdue = reports.overdue_payouts(now=timezone.now()).count()
        yield Alert(_("Payouts unconfirmed after an hour"), overdue, list_url(Payout, overdue="yes"))
        stopped = PayoutControl.objects.filter(Q(is_paused=True) | Q(is_orange_halted=True)).count()
        yield Alert(_("Payouts are paused"), stopped, list_url(PayoutControl))
    if user.has_perm("subscriptions.change_award"):
        held = Award.objects.filter(status=AwardStatus.HELD).count()
        yield Alert(_("Held bonuses"), held, list_url(Award, status__exact=AwardStatus.HELD))
    if user.has_perm("subscriptions.approve_bonusrun"):
        over = BonusRun.objects.filter(awaits_approval=True).count()
        yield Alert(_("Bonus weeks over budget"), over, list_url(BonusRun, awaits_approval__exact=1))


def cards(user: User, period: Period) -> Iterator[Card]:
    now = timezone.now()
    if user.has_perm("subscriptions.view_subscription"):
        active = active_at(now).count()
        by_day = reports.active_by_day(period, now=now) | {local_day(now): active}
        yield Card(_("Active plans now"), active, list_url(Subscription, state=Status.ACTIVE), by_day)
    if user.has_perm("subscriptions.view_plans_report"):
        report = screen_url(Subscription, "report", first_day=period.first_day, last_day=period.last_day)
        # Whoever may not open drivers' payments and bonuses gets the report that sums them.
        payments, awards = report, report
        if user.has_perms(["subscriptions.view_payment", "subscriptions.view_award"]):
            payments = period_url(Payment, "completed_at", period)
            awards = period_url(Award, "delivered_at", period, type__exact=BonusType.CASH)
        sales, bonuses = reports.sales_by_day(period, now=now), reports.cash_bonuses_by_day(period)
        yield Card(_("Plan sales"), xof(sum(sales.values())), payments, sales)
        yield Card(_("Cash bonuses paid"), xof(sum(bonuses.values())), awards, bonuses)


def search(user: User, text: str) -> Iterator[Hit]:
    for driver in drivers_matching(text)[:MOST_HITS]:
        yield Hit(driver, driver.get_vehicle_type_display())
    if subscription := subscription_by_id(text):
        yield Hit(subscription, subscription.plan_name)
    for payment in Payment.objects.filter(Q(public_id=text) | Q(reference=text))[:MOST_HITS]:
        yield Hit(payment, str(payment.amount))
    for payout in Payout.objects.filter(Q(key=text) | Q(reference=text))[:MOST_HITS]:
        yield Hit(payout, str(payout.amount))
    yield from map(Hit, Ride.objects.filter(external_id=text))


domain = Domain(
    title=_("Driver plans"),
    menu=[
        MenuItem.listing(Driver, "two_wheeler"),
        MenuItem.listing(Subscription, "event_repeat"),
        MenuItem.listing(Payment, "payments"),
        MenuItem.listing(Ride, "route"),
        MenuItem.listing(BonusRun, "date_range"),
        MenuItem.listing(Payout, "send_money"),
        MenuItem.listing(PayoutControl, "toggle_on"),
        MenuItem(
            _("Plans report"),
            "monitoring",
            "admin:subscriptions_subscription_report",
            "subscriptions.view_plans_report",
        ),
        MenuItem.listing(Plan, "sell"),
        MenuItem.listing(Rules, "rule"),
    ],
    roles={
        Role.SUPPORT: [*DRIVER_FILE, "view_payout", "view_plan", "view_rules"],
        Role.PRICING_MANAGER: ["view_plan", "change_plan", "view_rules", "change_rules", "view_plans_report"],
        Role.APPROVER: ["view_bonusrun", "approve_bonusrun", "view_award", "view_rules"],
        Role.FINANCE: [
            *DRIVER_FILE,
            "confirm_payment",
            "change_bonusrun",
            "add_award",
            "change_award",
            "view_payout",
            "change_payout",
            "view_payoutcontrol",
            "view_plans_report",
            "view_plan",
            "view_rules",
        ],
        Role.OPERATIONS: [
            *DRIVER_FILE,
            "change_driver",
            "change_subscription",
            "view_payoutcontrol",
            "view_rules",
        ],
    },
    alerts=alerts,
    cards=cards,
    search=search,
    checks=[checks.check_periods, checks.check_awards],
    install=catalogue_install,
    file_kinds=FILE_KINDS,
    seed_demo=seed_demo,
    gauges=gauges,
    erasers={"driver": driver_erase_by_id},
    after_restore=payouts_pause_after_restore,
)
