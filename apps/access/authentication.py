"""Turns an `Authorization` header into a Principal."""

import time
from dataclasses import dataclass
from datetime import datetime

from django.db.models import Q
from django.http import HttpRequest
from django.utils import timezone

from apps.access.identity import claims_our_issuer, jwt_principal
from apps.access.models import Token
from apps.access.principals import Principal
from apps.audit.actors import Actor
from apps.common.credentials import digest

TOKEN_PREFIX = "cf_"
# Revocation must bite within five seconds in every process.
CACHE_SECONDS = 3
CACHE_SIZE = 20_000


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
        read_at = time.monotonic()
        token = _unrevoked_token(key)
        if token is None:
            return None
        if len(_cache) >= CACHE_SIZE:
            _cache.clear()
        cached = _cache[key] = _Cached(_principal(token), token.expires_at, read_at)
    return cached.principal if cached.expires_at is None or timezone.now() < cached.expires_at else None


def _unrevoked_token(key: str) -> Token | None:
    # A token acts for its owner, so it stops when their account is switched off.
    return Token.objects.filter(
        Q(owner=None) | Q(owner__is_active=True),
        Q(parent__owner=None) | Q(parent__owner__is_active=True),
        digest=key,
        revoked_at=None,
        parent__revoked_at=None,
    ).first()


def _principal(token: Token) -> Principal:
    return Principal(
        caller=f"{','.join(token.scopes)}/{token.subject}" if token.subject else f"token/{token.pk}",
        scopes=frozenset(token.scopes),
        actor=Actor.of(token, staff_id=token.owner_id),
        subject=token.subject,
        site=f"token/{token.parent_id or 'direct'}",
        token_id=token.pk,
    )
