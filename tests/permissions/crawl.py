"""Follows one link of each kind from the dashboard, in a process that has its own COUNTERFOIL_MODULES."""

import html
import json
import re
import sys
from urllib.parse import urlsplit

from celery import current_app
from django.contrib.auth.models import User
from django.test import Client
from django.urls import resolve


def crawl():
    client = Client(SERVER_NAME="127.0.0.1")
    client.force_login(User.objects.get(username="admin"), "django.contrib.auth.backends.ModelBackend")
    answers, waiting = {}, ["/admin/", "/admin/search/?q=a"]
    while waiting:
        url = waiting.pop()
        name = resolve(urlsplit(url).path).url_name or url
        if name not in answers:
            answer = client.get(url, follow=True)
            answers[name] = answer.status_code
            if not answer.streaming and "html" in answer["Content-Type"]:
                waiting += map(html.unescape, re.findall('href="(/admin/[^"]*)"', answer.text))
    paths = client.get("/api/schema?format=json").json()["paths"]
    tags = {tag for path in paths.values() for route in path.values() for tag in route["tags"]}
    json.dump(
        {"pages": answers, "api": sorted(tags), "beat": list(current_app.conf.beat_schedule)}, sys.stdout
    )
