"""For each domain: a subject from its demo data, and values that its routes accept, by field name."""

from datetime import timedelta

from django.conf import settings
from django.utils import timezone

from apps.campaigns.models import Campaign, Code
from apps.credits.models import Account, Ad, Pack, Purchase
from apps.driverpromos.models import CommonCode, Draft, Promocode
from apps.pricing.models import Article, Discount
from apps.subscriptions.models import Driver, Payment
from tests.campaigns.helpers import Shopper, site_credentials


def latest(rows, column="pk"):
    return list(rows.order_by("-pk").values_list(column, flat=True)[:3])


def days_on(days):
    return [(timezone.now() + timedelta(days=days)).isoformat(timespec="seconds")]


def campaigns():
    shopper = Shopper()
    unused = Code.objects.filter(campaign__is_paused=False, is_void=False, redemptions=None).order_by("pk")
    return shopper.email, {
        **{name: [value] for name, value in site_credentials().items()},
        "grant_type": ["password"],
        "cart_id": [shopper.cart],
        "campaign_id": latest(Campaign.objects),
        "promocode": list(unused.values_list("text", flat=True)[:3]),
        "client_code": ["YOOT"],
        "name": ["spring"],
        "count": [3],
        "membership_type": ["standard"],
    }


def credits():
    settings.EVENTBRIDGE_TOKEN = "without-one-the-route-answers-503"
    dealer = Account.objects.get(advertiser="martin")
    return dealer.advertiser, {
        "id": [dealer.pk],
        "advertiser": ["martin", "martin-lyon"],
        "advertiser_id": ["martin-lyon"],
        "advertiserId": ["martin"],
        "ad_id": latest(Ad.objects.filter(account=dealer), "public_id"),
        "session_id": latest(Purchase.objects.filter(account=dealer), "session_id"),
        "priceId": latest(Pack.objects.filter(is_on_sale=True), "price_id"),
        "quantity": [1, 2],
        "successUrl": [f"{settings.PUBLIC_URL}/paid"],
        "cancelUrl": [f"{settings.PUBLIC_URL}/left"],
    }


def driverpromos():
    driver = Promocode.objects.filter(begin_at=None, revoked_at=None).latest("pk").driver
    return str(driver), {
        **{name: [value] for name, value in driver.ids.items()},
        "id": [
            *latest(Promocode.objects.filter(**driver.ids)),
            *latest(Draft.objects)[:1],
            *latest(CommonCode.objects),
        ],
        "series_id": ["free-2h", "priority-4h"],
        "promocode_id": ["WELCOME"],
        "chatterbox_ticket": ["00123"],
        "tracker_ticket": ["TAXI-1"],
        "tariff": ["econom"],
        "valid_until": days_on(5),
        "ordered_at": days_on(0),
    }


def pricing():
    return "shopper", {
        "article_id": latest(Article.objects, "key"),
        "discount_code": latest(Discount.objects.filter(deleted_at=None), "code"),
        "price": [12.5],
        "discount_percentage": [10],
        "fecha": days_on(0),
        "fechaDesde": days_on(400),
        "fechaHasta": days_on(410),
    }


def subscriptions():
    courier = Driver.objects.get(external_id="courier-2")
    return courier.external_id, {
        "driverId": [courier.external_id],
        "driver_id": ["newcomer"],
        "subscription_id": [courier.subscriptions.latest("pk").public_id],
        "payment_id": latest(Payment.objects.filter(needs_staff=True), "public_id"),
        "planType": ["daily"],
        "phone": ["77 123 45 67"],
        "rideId": ["ride-a", "ride-b"],
        "ride_id": ["ride-a"],
        "completedAt": days_on(0),
        "amount": [0, 500],
        "week": [str(timezone.localdate() - timedelta(days=7))],
    }


REAL_VALUES = {
    domain.__name__: domain for domain in (campaigns, credits, driverpromos, pricing, subscriptions)
}
