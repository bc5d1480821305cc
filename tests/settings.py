"""The product's settings on throw-away storage. Only the three service URLs are taken from the environment."""

import atexit
import os
import shutil
import tempfile
import uuid

RUN_ID = uuid.uuid4().hex[:10]
_data_dir = tempfile.mkdtemp(prefix="counterfoil-test-")
atexit.register(shutil.rmtree, _data_dir, ignore_errors=True)

# An allow-list, so that no developer's provider key can reach a test or a process that it starts.
_KEPT = ("DATABASE_URL", "REDIS_URL", "AMQP_URL", "PATH", "HOME", "USER", "LOGNAME", "TMPDIR", "TERM", "CI")
_KEPT_PREFIXES = ("PYTEST", "PYTHON", "TEST_", "DJANGO_", "LANG", "LC_", "LD_", "PG", "XDG_", "COV")
for _name in list(os.environ):
    if _name not in _KEPT and not _name.startswith(_KEPT_PREFIXES):
        del os.environ[_name]
os.environ.update(
    COUNTERFOIL_DATA_DIR=_data_dir,
    COUNTERFOIL_ENV_FILE=os.devnull,
    COUNTERFOIL_REDIS_PREFIX=f"counterfoil-test-{RUN_ID}",
)

from config.settings import *  # noqa: E402, F403
from config.settings import DATABASES  # noqa: E402

_database = DATABASES["default"]
_is_sqlite = "sqlite" in _database["ENGINE"]
# A file, not memory, so that threads and live servers have real connections to it.
_database["TEST"] = {"NAME": str(_database["NAME"]) if _is_sqlite else f"counterfoil_test_{RUN_ID}"}

PASSWORD_HASHERS = ["tests.support.hashers.QuickHasher"]
ALLOWED_HOSTS = ["testserver", "127.0.0.1"]
# Otherwise every test client would scan all static files as it starts.
WHITENOISE_AUTOREFRESH = True
# The broker is shared, so only the tests marked `rabbitmq` switch it on.
AMQP_URL = ""
