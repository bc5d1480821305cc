"""Random histories against a model that knows nothing of events, ledgers or locks."""

import random
from collections import Counter
from fractions import Fraction
from math import floor

import pytest

from tests.credits.helpers import admin, differences, standing

ADVERTISERS = ["ana", "bob", "cyd"]


class Model:
    """An advertiser is worth what they bought and received, less what they spent, sent and were paid back."""

    def __init__(self):
        self.moved = Counter()
        self.sales = []

    def worth(self, advertiser):
        total = self.moved[advertiser]
        for sale in self.sales:
            if sale["advertiser"] == advertiser:
                share = min(1, Fraction(sum(sale["back"].values()), sale["amount"]))
                total += sale["credits"] - floor(sale["credits"] * share + Fraction(1, 2))
        return total


class History:
    def __init__(self, stripe, seed):
        self.stripe, self.chance, self.model, self.api = stripe, random.Random(seed), Model(), admin()
        self.in_flight = []

    def buy(self):
        advertiser, price = self.chance.choice(ADVERTISERS), self.chance.randint(100, 5000)
        each, count, delayed = (
            self.chance.randint(1, 60),
            self.chance.randint(1, 3),
            self.chance.random() < 0.3,
        )
        session = self.stripe.sell(advertiser, price, str(each), count, delayed)
        if delayed:
            self.stripe.account.settle(session["id"])
        sale = {"advertiser": advertiser, "amount": price * count, "credits": each * count, "back": {}}
        self.model.sales.append(sale | {"payment": session["payment_intent"]})

    def move(self):
        sender, receiver = self.chance.sample(ADVERTISERS, 2)
        quantity, is_spend = self.chance.randint(1, 50), self.chance.random() < 0.5
        # While events are on their way, the model cannot know how much of them the account has heard.
        balance = standing(sender)[0] if self.in_flight else self.model.worth(sender)
        if is_spend:
            response = self.api.post("/ups/spend", {"advertiser": sender, "quantity": quantity})
        else:
            response = self.api.patch(
                f"/ups/dispatch/{sender}", {"advertiser": receiver, "quantity": quantity}
            )
        assert response.status_code == (200 if quantity <= balance else 409)
        if quantity <= balance:
            self.model.moved.update({sender: -quantity, receiver: 0 if is_spend else quantity})

    def pay_back(self):
        sale, account = self.chance.choice(self.model.sales), self.stripe.account
        left = sale["amount"] - account.charges[sale["payment"]]["amount_refunded"]
        if left and self.chance.random() < 0.6:
            made = account.refund(sale["payment"], self.chance.choice([left, self.chance.randint(1, left)]))
        else:
            made = account.dispute(sale["payment"], self.chance.randint(1, sale["amount"]))
        sale["back"][made["id"]] = made["amount"]

    def undo_pay_back(self):
        standing_ones = [(sale, stripe_id) for sale in self.model.sales for stripe_id in sale["back"]]
        if standing_ones:
            sale, stripe_id = self.chance.choice(standing_ones)
            del sale["back"][stripe_id]
            if stripe_id.startswith("re_"):
                self.stripe.account.fail_refund(stripe_id)
            else:
                self.stripe.account.close_dispute(stripe_id, "won")

    def step(self):
        self.chance.choices([self.buy, self.move, self.pay_back, self.undo_pay_back], [2, 4, 3, 2])[0]()
        self.deliver(share=0.3)

    def deliver(self, share):
        for event in self.stripe.courier.take():
            copies = [[event], [event, event], [event, event | {"id": f"{event['id']}_again"}]]
            self.in_flight += self.chance.choice(copies)
        self.chance.shuffle(self.in_flight)
        count = round(share * len(self.in_flight))
        self.stripe.deliver(self.in_flight[:count])
        del self.in_flight[:count]


@pytest.mark.parametrize("seed", range(3))
def test_balances_agree_with_the_model_whatever_order_events_come_in(stripe, seed):
    history = History(stripe, seed)
    history.buy()
    history.deliver(share=0)
    for _round in range(3):
        for _step in range(9):
            history.step()
        history.deliver(share=1)
        for advertiser in ADVERTISERS:
            worth = history.model.worth(advertiser)
            assert standing(advertiser) == (max(worth, 0), max(-worth, 0))
    assert differences() == []
