"""Orange's SMS API."""

from urllib.parse import quote

from django.conf import settings

from apps.subscriptions.providers.base import NotReached, ProviderError, call, call_with_token

MOST_PER_SECOND = 5


class SmsRefused(ProviderError):
    """Orange will not take this message, though it may take others."""


def is_configured() -> bool:
    return bool(settings.ORANGE_SMS_CLIENT_ID)


def sms_send(*, phone: str, text: str) -> None:
    host, sender = settings.ORANGE_SMS_API_URL.rstrip("/"), f"tel:{settings.ORANGE_SMS_SENDER}"
    message = {
        "address": f"tel:{phone}",
        "senderAddress": sender,
        "outboundSMSTextMessage": {"message": text},
    }
    if settings.ORANGE_SMS_SENDER_NAME:
        message["senderName"] = settings.ORANGE_SMS_SENDER_NAME
    client = (settings.ORANGE_SMS_CLIENT_ID, settings.ORANGE_SMS_CLIENT_SECRET)
    response = call_with_token(
        f"{host} {client}",
        lambda: call(
            "POST", f"{host}/oauth/v3/token", auth=client, data={"grant_type": "client_credentials"}
        ),
        "POST",
        f"{host}/smsmessaging/v1/outbound/{quote(sender, safe='')}/requests",
        json={"outboundSMSMessageRequest": message},
    )
    problem = f"HTTP {response.status_code}"
    # 403 is how an empty or expired bundle shows.
    if response.status_code in (401, 403, 429, 503):
        raise NotReached(problem)
    if not response.is_success:
        raise (SmsRefused if response.is_client_error else ProviderError)(problem)
