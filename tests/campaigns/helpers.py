from apps.audit.actors import SYSTEM
from apps.campaigns.models import Campaign, Code, MembershipType
from apps.campaigns.services.campaigns import campaign_create
from apps.campaigns.services.sites import site_create
from apps.common.codes import fold
from apps.outbox.runner import jobs_run_due
from tests.support.clients import Api, api_with

ACCEPTED = {"code": 200, "message": "Activation Succeeded", "errors": {}}
REFUSED = {"code": 400, "message": "Activation Failed", "errors": ["Invalid code"]}


def queue_campaign(count=5, name="noel2019", client_code="YOOT", **terms):
    standard = MembershipType.objects.get(slug="standard")
    return campaign_create(
        client_code=client_code, name=name, count=count, membership_type=standard, actor=SYSTEM, **terms
    )


def make_campaign(count=5, **options):
    campaign = queue_campaign(count, **options)
    jobs_run_due()
    campaign.refresh_from_db()
    return campaign


def printed_code(text, **terms):
    campaign = make_campaign(0, name="printed", **terms)
    Campaign.objects.filter(pk=campaign.pk).update(total=1, generated=1)
    return Code.objects.create(campaign=campaign, text=text, folded=fold(text))


def texts(campaign):
    return list(campaign.codes.order_by("pk").values_list("text", flat=True))


def site_credentials():
    site, secret = site_create(name="Website", actor=SYSTEM)
    return {"client_id": site.client_id, "client_secret": secret}


def visitor(credentials=None):
    grant = {**(credentials or site_credentials()), "grant_type": "password"}
    return Api(Api().post("/api/oauth/v2/token", grant).json()["access_token"])


class Shopper:
    """A student on a site with its own login, with one open cart."""

    def __init__(self, email="ana@example.org"):
        self.email = email
        self.renew_token()
        self.new_cart()

    def renew_token(self):
        self.api = api_with("campaigns:user", subject=self.email)

    def new_cart(self):
        self.cart = self.api.post("/api/v2/carts").json()["id"]

    def activate(self, code, **options):
        return self.api.post(f"/api/v2/carts/{self.cart}/promocodes/activate", {"promocode": code}, **options)

    def checkout(self, **options):
        return self.api.post(f"/api/v2/checkouts/select-payment/{self.cart}", **options)

    def redeem(self, code):
        assert self.activate(code).json() == ACCEPTED
        assert self.checkout().status_code == 200
        self.new_cart()

    @property
    def items(self):
        return self.api.get(f"/api/v2/carts/{self.cart}").json()["items"]

    @property
    def memberships(self):
        return self.api.get("/api/v2/memberships").json()["items"]
