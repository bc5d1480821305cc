"""PostgreSQL and Redis servers of a test's own, on loopback, which it may stop and start."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest
import redis

from tests.support.processes import free_port, wait_until


def _program(name):
    # Debian keeps the server's programs off PATH.
    found = shutil.which(name) or max(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), default=None)
    return str(found) if found else pytest.skip(f"{name} was not found")


class _Server:
    stop_signal = signal.SIGTERM
    user = None

    def __init__(self, folder):
        self.folder, self.port, self.process = folder, free_port(), None

    def start(self):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self.process = subprocess.Popen(self.command(), cwd=self.folder, user=self.user, **quiet)
        wait_until(self.answers)

    def stop(self):
        if self.process and self.process.poll() is None:
            self.process.send_signal(self.stop_signal)
            self.process.wait(timeout=60)


class OwnRedis(_Server):
    """It keeps nothing, so it comes back empty."""

    @property
    def url(self):
        return f"redis://127.0.0.1:{self.port}/0"

    def command(self):
        return [_program("redis-server"), "--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]

    def answers(self):
        try:
            with redis.Redis.from_url(self.url) as client:
                return client.ping()
        except redis.RedisError:
            return False


class OwnPostgres(_Server):
    # A fast shutdown, as a service manager asks for: it ends every session.
    stop_signal = signal.SIGINT
    # PostgreSQL refuses to run as root.
    user = "nobody" if os.geteuid() == 0 else None
    PASSWORD = "own-server-password"

    def __init__(self, folder):
        super().__init__(folder)
        (folder / "password").write_text(self.PASSWORD)
        if self.user:
            shutil.chown(folder, self.user)
        options = ["--username=owner", "--pwfile=password", "--auth=scram-sha-256", "--encoding=UTF8"]
        command = [_program("initdb"), *options, "--no-locale", "--no-sync", "data"]
        subprocess.run(command, cwd=folder, user=self.user, check=True, capture_output=True)

    def url(self, database="postgres"):
        return f"postgresql://owner:{self.PASSWORD}@127.0.0.1:{self.port}/{database}"

    def new_database(self, name):
        with psycopg.connect(self.url(), autocommit=True) as server:
            server.execute(f"CREATE DATABASE {name}")
        return self.url(name)

    def command(self):
        return [_program("postgres"), "-D", "data", "-h", "127.0.0.1", "-p", str(self.port), "-k", "", "-F"]

    def answers(self):
        try:
            psycopg.connect(self.url()).close()
        except psycopg.OperationalError:
            return False
        return True


@contextmanager
def running(kind):
    # Not pytest's folder, which the server's own user could not enter.
    with tempfile.TemporaryDirectory(prefix="counterfoil-service-") as folder:
        server = kind(Path(folder))
        try:
            server.start()
            yield server
        finally:
            server.stop()
