"""The identity provider's public keys, fetched from its JWKS URL and kept in each process."""

import logging
import threading
import time
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import httpx
import jwt
from django.conf import settings
from django.utils.translation import gettext_lazy as _

from apps.common.errors import Unavailable

logger = logging.getLogger(__name__)

TIMEOUT_SECONDS = 3
FRESH_SECONDS = 300
# While the provider is down, the keys already fetched are trusted for this long.
USABLE_SECONDS = 3600
# However many unknown key ids arrive, the provider is asked no more often.
RETRY_SECONDS = 5


class KeysUnavailable(Unavailable):
    message = _("The identity provider is not answering. Try again shortly.")


@dataclass
class _KeySet:
    keys: dict[str | None, jwt.PyJWK] = field(default_factory=dict)
    fetched_at: float = 0
    tried_at: float = 0
    lock: threading.Lock = field(default_factory=threading.Lock)

    def find(self, key_id: str | None) -> jwt.PyJWK | None:
        keys = self.keys
        return next(iter(keys.values())) if key_id is None and len(keys) == 1 else keys.get(key_id)


def signing_key(key_id: str | None) -> jwt.PyJWK | None:
    """None if the provider has no such key. Raises KeysUnavailable if that cannot be known."""
    key_set = _key_set(settings.JWT_JWKS_URL)
    if key_set.find(key_id) is None or time.time() - key_set.fetched_at > FRESH_SECONDS:
        _refresh(key_set)
    key, last_try_failed = key_set.find(key_id), key_set.tried_at > key_set.fetched_at
    if time.time() - key_set.fetched_at > USABLE_SECONDS or (key is None and last_try_failed):
        raise KeysUnavailable
    return key


@cache
def _key_set(url: str) -> _KeySet:
    return _KeySet()


def _refresh(key_set: _KeySet) -> None:
    with key_set.lock:
        if abs(time.time() - key_set.tried_at) < RETRY_SECONDS:
            return
        try:
            response = httpx.get(settings.JWT_JWKS_URL, timeout=TIMEOUT_SECONDS).raise_for_status()
            key_set.keys = {key.key_id: key for key in map(_usable, response.json()["keys"]) if key}
        except (httpx.HTTPError, ValueError, LookupError, TypeError) as error:
            logger.warning("No keys came from COUNTERFOIL_JWT_JWKS_URL: %s.", type(error).__name__)
            key_set.tried_at = time.time()
        else:
            key_set.tried_at = key_set.fetched_at = time.time()


def _usable(published: Any) -> jwt.PyJWK | None:
    """Providers also publish keys for encryption and for other algorithms."""
    algorithm = settings.JWT_ALGORITHM
    if not isinstance(published, dict) or published.get("use", "sig") != "sig":
        return None
    try:
        return jwt.PyJWK(published, algorithm) if published.get("alg", algorithm) == algorithm else None
    except (jwt.PyJWTError, ValueError):
        return None
