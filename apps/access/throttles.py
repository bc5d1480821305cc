"""Limits on failed attempts, over a sliding window shared by all processes."""

import fcntl
import json
import math
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

import redis
from django.conf import settings

from apps.access.principals import Principal
from apps.common.breaker import redis_breaker
from apps.common.credentials import digest
from apps.common.errors import TooManyAttempts, Unavailable

WINDOW_SECONDS = 600
FAILURES_PER_SUBJECT = 10
FAILURES_PER_SITE = 1000

_REDIS_SCRIPT = """
redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', ARGV[1] - ARGV[2])
if redis.call('ZCARD', KEYS[1]) >= tonumber(ARGV[3]) then
    return redis.call('ZRANGE', KEYS[1], 0, 0, 'WITHSCORES')[2]
end
if ARGV[4] ~= '' then
    redis.call('ZADD', KEYS[1], ARGV[1], ARGV[4])
    redis.call('EXPIRE', KEYS[1], ARGV[2])
end
"""


@dataclass(frozen=True)
class Limit:
    name: str
    failures: int


@contextmanager
def counting(failure: type[Exception], *limits: Limit) -> Iterator[None]:
    """Run an attempt, counting it if it raises `failure`. Past a limit, raise TooManyAttempts instead."""
    _enforce(limits, add=False)
    try:
        yield
    except failure:
        _enforce(limits, add=True)
        raise


def wrong_code_limits(domain: str, principal: Principal, *, subject: str = "") -> tuple[Limit, Limit]:
    """The subject's limit, and its site's, which opening new accounts does not reset."""
    return (
        Limit(f"{domain}/code/subject/{subject or principal.subject}", FAILURES_PER_SUBJECT),
        Limit(f"{domain}/code/site/{principal.site}", FAILURES_PER_SITE),
    )


def _enforce(limits: tuple[Limit, ...], *, add: bool) -> None:
    now = time.time()
    oldest_if_full = _in_redis if settings.REDIS_URL else _in_files
    for limit in limits:
        oldest = oldest_if_full(digest(limit.name), limit.failures, now, add)
        if oldest is not None:
            raise TooManyAttempts(retry_after_seconds=max(1, math.ceil(oldest + WINDOW_SECONDS - now)))


@cache
def _script(url: str) -> Any:
    return redis.Redis.from_url(url, **settings.REDIS_OPTIONS).register_script(_REDIS_SCRIPT)


def _in_redis(key: str, allowed: int, now: float, add: bool) -> float | None:
    arguments = [now, WINDOW_SECONDS, allowed, uuid.uuid4().hex if add else ""]
    try:
        with redis_breaker.calling():
            oldest = _script(settings.REDIS_URL)([f"{settings.REDIS_PREFIX}:throttle:{key}"], arguments)
    except (redis.RedisError, TimeoutError) as error:
        # Refusing is safer than letting guesses go uncounted.
        raise Unavailable from error
    return None if oldest is None else float(oldest)


def _in_files(key: str, allowed: int, now: float, add: bool) -> float | None:
    # Limits share 256 files, so the folder stays small with no clean-up.
    path = settings.DATA_DIR / "throttles" / key[:2]
    path.parent.mkdir(exist_ok=True)
    with path.open("a+") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        file.seek(0)
        try:
            stored = json.load(file)
        except ValueError:
            stored = []
        recent = [(name, at) for name, at in stored if at > now - WINDOW_SECONDS]
        failures = [at for name, at in recent if name == key]
        if len(failures) >= allowed:
            return min(failures)
        if add:
            file.truncate(0)
            json.dump([*recent, (key, now)], file)
    return None
