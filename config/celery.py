import os

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "config.settings")
# `serve` has run Django's checks already; repeating them slows every worker's start.
os.environ.setdefault("CELERY_SKIP_CHECKS", "1")

app = Celery("counterfoil")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.set_default()
