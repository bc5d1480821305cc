"""Leaves out tests whose service is missing, and says so. With TEST_NO_SKIPS=1 a skip is a failure."""

import os

import pytest
import redis
from django.conf import settings
from django.db import connection


def _missing():
    needs = {
        "postgres": (connection.vendor == "postgresql", "DATABASE_URL is not set"),
        "sqlite": (connection.vendor == "sqlite", "this test is about the embedded database"),
        "redis": (settings.REDIS_URL, "REDIS_URL is not set"),
        "rabbitmq": (os.environ.get("AMQP_URL"), "AMQP_URL is not set"),
    }
    return {marker: why for marker, (is_met, why) in needs.items() if not is_met}


def pytest_report_header():
    return f"database: {connection.vendor}; leaving out tests marked: {', '.join(_missing())}"


def pytest_runtest_setup(item):
    for marker, why in _missing().items():
        if item.get_closest_marker(marker):
            pytest.skip(why)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("TEST_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"Skipping is not allowed here: {report.longrepr}"
    return report


def forget_redis_keys(*patterns):
    with redis.Redis.from_url(settings.REDIS_URL) as client:
        for pattern in patterns:
            if keys := client.keys(f"{settings.REDIS_PREFIX}:{pattern}"):
                client.delete(*keys)
