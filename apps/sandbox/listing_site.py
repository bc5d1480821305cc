"""A system that subscribes to webhooks: it verifies each one and shows what it received."""

import base64
from typing import Any

from django.template.loader import render_to_string
from standardwebhooks import Webhook, WebhookVerificationError
from werkzeug.wrappers import Request, Response

from apps.sandbox.simulator import Simulator, route

DEMO_SECRET = "whsec_" + base64.b64encode(b"known to everyone who runs the demo").decode()


class ListingSite(Simulator):
    name = "listing-site"

    def __init__(self, secret: str = DEMO_SECRET) -> None:
        super().__init__()
        self.secret = secret
        self.requests = 0
        # Each verified message, with its `id` and the `host` that it was addressed to.
        self.received: list[dict[str, Any]] = []

    @route("POST", "/webhooks")
    def receive(self, request: Request) -> Any:
        self.requests += 1
        try:
            message = Webhook(self.secret).verify(request.get_data(), dict(request.headers))
        except WebhookVerificationError as error:
            return {"error": str(error)}, 400
        self.received.append({"id": request.headers["webhook-id"], "host": request.host, **message})
        return {"received": True}

    @route("GET", "/")
    def home(self, request: Request) -> Response:
        page = render_to_string("sandbox/listing_site.html", {"messages": self.received[:-51:-1]})
        return Response(page, content_type="text/html; charset=utf-8")
