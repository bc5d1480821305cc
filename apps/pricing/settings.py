import re

from babel.numbers import is_currency

from apps.common import environment as env

PRICING_CURRENCY = env.text("PRICING_CURRENCY", "EUR").upper()
if not is_currency(PRICING_CURRENCY):
    env.stop("PRICING_CURRENCY", f"must be an ISO 4217 code such as EUR, not {PRICING_CURRENCY!r}")

PRICING_AUTH_URL = env.url("PRICING_AUTH_URL", demo=f"{env.SANDBOX_URL}/auth/v1/users/current")
PRICING_AUTH_CACHE_SECONDS = env.whole("PRICING_AUTH_CACHE_SECONDS", 30)

AMQP_URL = env.url("AMQP_URL", schemes=("amqp", "amqps"))
PRICING_QUEUE_PREFIX = env.text("PRICING_QUEUE_PREFIX", "counterfoil")
if not re.fullmatch(r"(?!amq\b)[\w.-]{1,100}", PRICING_QUEUE_PREFIX, re.ASCII):
    env.stop(
        "PRICING_QUEUE_PREFIX", "must be 1 to 100 letters, digits, dots or dashes, and not start with amq"
    )
