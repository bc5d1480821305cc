"""The Auth service that pricing's neighbours share: it says who holds a token."""

import secrets
from typing import Any

from werkzeug.wrappers import Request

from apps.sandbox.simulator import Simulator, route


class AuthSimulator(Simulator):
    name = "auth"

    def __init__(self) -> None:
        super().__init__()
        self.users: dict[str, dict[str, Any]] = {}
        # Every `Authorization` value that was asked about.
        self.asked: list[str] = []

    @classmethod
    def for_demo(cls) -> "AuthSimulator":
        simulator = cls()
        # A reader alone: a token that is the same in every demo must not be able to write.
        simulator.sign_in("shopper", token="demo-shopper")
        return simulator

    def sign_in(self, login: str, *, is_admin: bool = False, token: str = "") -> str:
        token = token or secrets.token_urlsafe(24)
        permissions = ["user", "admin"] if is_admin else ["user"]
        self.users[token] = {
            "id": f"id-{login}",
            "name": login.title(),
            "login": login,
            "permissions": permissions,
        }
        return token

    def sign_out(self, token: str) -> None:
        del self.users[token]

    @route("GET", "/v1/users/current")
    def current_user(self, request: Request) -> Any:
        header = request.headers.get("Authorization", "")
        self.asked.append(header)
        scheme, _space, token = header.partition(" ")
        if scheme.lower() != "bearer" or token not in self.users:
            return {"error": "Unauthorized"}, 401
        return self.users[token]
