from apps.common import environment as env


def _ticket_template(name: str, *, demo: str) -> str:
    template = env.url(name, demo=demo)
    if template and "{ticket}" not in template:
        env.stop(name, "must hold {ticket}, where the ticket's number goes")
    return template


DRIVERPROMOS_SHIFTS_URL = (
    "none"
    if env.text("DRIVERPROMOS_SHIFTS_URL").lower() == "none"
    else env.url("DRIVERPROMOS_SHIFTS_URL", demo=f"{env.SANDBOX_URL}/driver-shifts/active")
)
DRIVERPROMOS_TAGS_URL = env.url("DRIVERPROMOS_TAGS_URL", demo=f"{env.SANDBOX_URL}/driver-tags/tags")
DRIVERPROMOS_FEED_URL = env.url("DRIVERPROMOS_FEED_URL", demo=f"{env.SANDBOX_URL}/driver-feed/messages")
DRIVERPROMOS_CHATTERBOX_URL = _ticket_template(
    "DRIVERPROMOS_CHATTERBOX_URL", demo="https://chatterbox.example/chats/{ticket}"
)
DRIVERPROMOS_TRACKER_URL = _ticket_template(
    "DRIVERPROMOS_TRACKER_URL", demo="https://tracker.example/{ticket}"
)
