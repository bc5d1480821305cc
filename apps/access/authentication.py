"""Turns an `Authorization` header into a Principal."""

import json
import time
from dataclasses import dataclass
from datetime import datetime

from django.http import HttpRequest
from django.utils import timezone

from apps.access.identity import claims_our_issuer, jwt_principal
from apps.access.models import Token
from apps.access.principals import Principal
from apps.audit.actors import Actor
from apps.common.credentials import digest
from apps.common.statements import run_prepared

TOKEN_PREFIX = "cf_"
# Revocation must bite within five seconds in every process.
CACHE_SECONDS = 3
CACHE_SIZE = 20_000

# Plain SQL, because each driver's and shopper's token is read about as often as it is used.
# A token acts for its owner, so it stops when their account is switched off.
_UNREVOKED_TOKEN = """
    SELECT token.id, token.scopes, token.subject, token.owner_id, token.parent_id, token.expires_at
    FROM access_token token LEFT JOIN access_token parent ON parent.id = token.parent_id
    WHERE token.digest = %s AND token.revoked_at IS NULL AND parent.revoked_at IS NULL AND NOT EXISTS (
        SELECT 1 FROM auth_user WHERE id IN (token.owner_id, parent.owner_id) AND NOT is_active
    )
"""


@dataclass(frozen=True)
class _Cached:
    principal: Principal
    expires_at: datetime | None
    read_at: float


_cache: dict[str, _Cached] = {}


def bearer_secret(request: HttpRequest) -> str:
    scheme, _space, secret = request.META.get("HTTP_AUTHORIZATION", "").strip().partition(" ")
    return secret.strip() if scheme.lower() == "bearer" else ""


def authenticate(secret: str, *, domain: str) -> Principal | None:
    """The principal behind a bearer secret presented to a domain's route, or None."""
    if secret.startswith(TOKEN_PREFIX):
        return _token_principal(secret)
    return jwt_principal(secret, domain=domain)


def is_ours(secret: str) -> bool:
    """Whether `authenticate` has the last word on it. If so, it must never be shown to another service."""
    return secret.startswith(TOKEN_PREFIX) or claims_our_issuer(secret)


def forget_cached_tokens() -> None:
    _cache.clear()


def _token_principal(secret: str) -> Principal | None:
    key = digest(secret)
    cached = _cache.get(key)
    if cached is None or time.monotonic() - cached.read_at > CACHE_SECONDS:
        cached = _read_token(key)
        if cached is None:
            return None
        if len(_cache) >= CACHE_SIZE:
            _cache.clear()
        _cache[key] = cached
    return cached.principal if cached.expires_at is None or timezone.now() < cached.expires_at else None


def _read_token(key: str) -> _Cached | None:
    read_at = time.monotonic()
    for token_id, scopes, subject, owner_id, parent_id, expires_at in run_prepared(_UNREVOKED_TOKEN, [key]):
        granted = json.loads(scopes)
        principal = Principal(
            caller=f"{','.join(granted)}/{subject}" if subject else f"token/{token_id}",
            scopes=frozenset(granted),
            actor=Actor(Token._meta.label_lower, str(token_id), owner_id),
            subject=subject,
            site=f"token/{parent_id or 'direct'}",
            token_id=token_id,
        )
        return _Cached(principal, expires_at, read_at)
    return None
