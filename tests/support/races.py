import threading
import time
from concurrent.futures import ThreadPoolExecutor

from django.db import connection


def race(*actions, pause_seconds=0.003):
    """Run the actions at once, each on its own connection, and return their results in order.

    Every statement is followed by a pause, so that an unguarded read-then-write does interleave.
    The test must be marked `django_db(transaction=True)`.
    """
    start = threading.Barrier(len(actions))

    def slowly(execute, *arguments):
        result = execute(*arguments)
        time.sleep(pause_seconds)
        return result

    def run(action):
        try:
            connection.ensure_connection()
            with connection.execute_wrapper(slowly):
                start.wait(timeout=30)
                return action()
        finally:
            connection.close()

    with ThreadPoolExecutor(len(actions)) as pool:
        return list(pool.map(run, actions))


def statuses(responses):
    return sorted(response.status_code for response in responses)
