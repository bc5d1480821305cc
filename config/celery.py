import os
import sys

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "config.settings")
# `serve` has run Django's checks already; repeating them slows every worker's start.
os.environ.setdefault("CELERY_SKIP_CHECKS", "1")

_import_path = sys.path.copy()
app = Celery("counterfoil")
# Celery puts the working directory first, where any folder named `apps` would be run in place of ours.
sys.path[:] = _import_path
app.config_from_object("django.conf:settings", namespace="CELERY")
app.set_default()
