"""Providers. One that has none of its credentials is simply not used; one that has some stops start-up."""

import phonenumbers

from apps.common import environment as env

_DEMO = "demo"

SUBSCRIPTIONS_PHONE_REGION = env.text("SUBSCRIPTIONS_PHONE_REGION", "SN").upper()
if SUBSCRIPTIONS_PHONE_REGION not in phonenumbers.SUPPORTED_REGIONS:
    env.stop("SUBSCRIPTIONS_PHONE_REGION", "must be a two-letter country code such as SN")
SUBSCRIPTIONS_PROVIDER_TIMEOUT_SECONDS = env.whole("SUBSCRIPTIONS_PROVIDER_TIMEOUT_SECONDS", 10, minimum=1)

WAVE_API_URL = env.url("WAVE_API_URL", default="https://api.wave.com", demo=f"{env.SANDBOX_URL}/wave")
WAVE_API_KEY = env.text("WAVE_API_KEY", demo=_DEMO)
WAVE_WEBHOOK_SECRET = env.text("WAVE_WEBHOOK_SECRET", demo=_DEMO)
WAVE_SIGNING_SECRET = env.text("WAVE_SIGNING_SECRET")

ORANGE_MONEY_API_URL = env.url(
    "ORANGE_MONEY_API_URL", default="https://api.orange-sonatel.com", demo=f"{env.SANDBOX_URL}/orange-money"
)
ORANGE_MONEY_CLIENT_ID = env.text("ORANGE_MONEY_CLIENT_ID", demo=_DEMO)
ORANGE_MONEY_CLIENT_SECRET = env.text("ORANGE_MONEY_CLIENT_SECRET", demo=_DEMO)
ORANGE_MONEY_MERCHANT_CODE = env.text("ORANGE_MONEY_MERCHANT_CODE", demo="123456")
ORANGE_MONEY_MERCHANT_NAME = env.text("ORANGE_MONEY_MERCHANT_NAME", "Counterfoil")
ORANGE_MONEY_CALLBACK_KEY = env.text("ORANGE_MONEY_CALLBACK_KEY", demo=_DEMO)
ORANGE_MONEY_PARTNER_PHONE = env.text("ORANGE_MONEY_PARTNER_PHONE", demo="770000000")
ORANGE_MONEY_PIN = env.text("ORANGE_MONEY_PIN", demo="1234")
for _name, _digits in (("ORANGE_MONEY_MERCHANT_CODE", 6), ("ORANGE_MONEY_PARTNER_PHONE", 9)):
    if (_value := globals()[_name]) and not (_value.isdecimal() and len(_value) == _digits):
        env.stop(_name, f"must be {_digits} digits")

ORANGE_SMS_API_URL = env.url(
    "ORANGE_SMS_API_URL", default="https://api.orange.com", demo=f"{env.SANDBOX_URL}/orange-sms"
)
ORANGE_SMS_CLIENT_ID = env.text("ORANGE_SMS_CLIENT_ID", demo=_DEMO)
ORANGE_SMS_CLIENT_SECRET = env.text("ORANGE_SMS_CLIENT_SECRET", demo=_DEMO)
ORANGE_SMS_SENDER = env.text("ORANGE_SMS_SENDER", "+2210000")
ORANGE_SMS_SENDER_NAME = env.text("ORANGE_SMS_SENDER_NAME")
if len(ORANGE_SMS_SENDER_NAME) > 11:
    env.stop("ORANGE_SMS_SENDER_NAME", "must be 11 characters at most")

for _name, _needed in (
    ("WAVE_WEBHOOK_SECRET", "WAVE_API_KEY"),
    ("ORANGE_MONEY_CLIENT_ID", "ORANGE_MONEY_CLIENT_SECRET"),
    ("ORANGE_MONEY_CLIENT_SECRET", "ORANGE_MONEY_CLIENT_ID"),
    ("ORANGE_MONEY_MERCHANT_CODE", "ORANGE_MONEY_CLIENT_ID"),
    ("ORANGE_MONEY_PARTNER_PHONE", "ORANGE_MONEY_PIN"),
    ("ORANGE_MONEY_PIN", "ORANGE_MONEY_PARTNER_PHONE"),
    ("ORANGE_MONEY_PIN", "ORANGE_MONEY_CLIENT_ID"),
    ("ORANGE_SMS_CLIENT_ID", "ORANGE_SMS_CLIENT_SECRET"),
    ("ORANGE_SMS_CLIENT_SECRET", "ORANGE_SMS_CLIENT_ID"),
):
    if globals()[_name] and not globals()[_needed]:
        env.stop(_needed, f"must be set, because {_name} is")
