from datetime import timedelta

from apps.subscriptions.models import Sms
from tests.subscriptions.helpers import MONDAY, work_at, worked


def test_messages_keep_to_oranges_rate(clock, sms):
    couriers = [worked() for _courier in range(7)]
    work_at(clock, MONDAY)
    assert ([number for number, _text in sms.messages], sms.throttled) == ([app.phone for app in couriers], 0)


def test_an_empty_bundle_delays_a_message(clock, sms):
    worked()
    sms.units = 0
    work_at(clock, MONDAY)
    sms.units = 5
    work_at(clock, timedelta(minutes=1))
    assert (len(sms.messages), Sms.objects.get().state) == (1, "accepted")


def test_a_message_whose_answer_is_lost_is_not_sent_again(clock, sms):
    worked()
    sms.lose_answer(path="/requests")
    work_at(clock, MONDAY, timedelta(minutes=1))
    assert (len(sms.messages), Sms.objects.get().state) == (1, "unconfirmed")


def test_with_no_provider_a_message_is_not_called_sent(clock):
    worked()
    work_at(clock, MONDAY)
    assert Sms.objects.values_list("state", "problem").get() == (
        "not_sent",
        "This needs the setting ORANGE_SMS_CLIENT_ID.",
    )
