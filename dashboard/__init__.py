import os
import sys

import django_stubs_ext

from dashboard import moved

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "dashboard.settings")
# Greenroom opens no connection that its operator did not configure.
os.environ["PYDANTIC_AI_NO_VERSION_CHECK"] = "1"

django_stubs_ext.monkeypatch()
sys.meta_path.insert(0, moved.Finder())
