"""The product's own settings, in a scratch folder. TEST_DATABASE_URL selects PostgreSQL."""

import atexit
import os
import shutil
import tempfile

for _name in [name for name in os.environ if name.startswith(("GREENROOM_", "CELERY_"))]:
    del os.environ[_name]
_scratch = tempfile.mkdtemp(prefix="greenroom-test-")
atexit.register(shutil.rmtree, _scratch, ignore_errors=True)
os.environ.update(
    GREENROOM_DATA_DIR=_scratch,
    GREENROOM_ADMIN_API_KEY="admin-key-for-tests",
    # The fixture `embedder` turns it on.
    GREENROOM_EMBEDDING_MODEL="off",
    GREENROOM_TRUSTED_PROXIES="127.0.0.2",
    DATABASE_URL=os.environ.get("TEST_DATABASE_URL", ""),
    # Playwright keeps an event loop on the thread that the tests query from.
    DJANGO_ALLOW_ASYNC_UNSAFE="1",
)

from dashboard.settings import *  # noqa: E402, F403
from dashboard.settings import DATABASES  # noqa: E402

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
if "sqlite" in DATABASES["default"]["ENGINE"]:
    # A file, because the server's threads share it.
    DATABASES["default"]["TEST"] = {"NAME": f"{_scratch}/greenroom.sqlite3.test"}
# The server in the tests' own process must leave the database alone between tests.
PULSE_SECONDS = 24 * 3600
