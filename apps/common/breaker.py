import time
from collections.abc import Iterator
from contextlib import contextmanager

SLOW_SECONDS = 0.9
REST_SECONDS = 5


class Breaker:
    """Skips a service for a few seconds after it timed out, or every thread would soon be waiting on it.

    A quick failure, such as a refused connection, holds nobody up and is tried again at once.
    """

    def __init__(self) -> None:
        self.resting_until = 0.0

    @contextmanager
    def calling(self) -> Iterator[None]:
        start = time.monotonic()
        if start < self.resting_until:
            raise TimeoutError
        try:
            yield
        except Exception:
            if (end := time.monotonic()) - start > SLOW_SECONDS:
                self.resting_until = end + REST_SECONDS
            raise


redis_breaker = Breaker()
