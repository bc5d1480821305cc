"""Lets go of a kept connection that PostgreSQL has closed, so that a restart fails no later request.

An idle connection has nothing to read but the server's goodbye. Looking for that costs no round trip,
unlike Django's own health check.
"""

import select
import threading
from typing import Any


class _Watched(threading.local):
    connection: Any = None


_watched = _Watched()


def watch_connection(*, connection: Any, **signal: Any) -> None:
    if connection.vendor == "postgresql" and connection.alias == "default":
        _watched.connection = connection


def drop_if_hung_up(**signal: Any) -> None:
    watched = _watched.connection
    if watched is None or watched.connection is None or watched.connection.closed or watched.in_atomic_block:
        return
    socket = select.poll()
    socket.register(watched.connection.fileno(), select.POLLIN)
    if socket.poll(0):
        watched.close()
