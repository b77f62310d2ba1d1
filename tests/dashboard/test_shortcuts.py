"""The code that goes round Django imitates parts of it that are not public."""

import hashlib
import inspect
import pkgutil

import httpx2
import pytest
from django.conf import settings

pytestmark = pytest.mark.database_independent

# What each one's source was when the imitation was last compared with it.
IMITATED = {
    "dashboard/storage/direct.py": {
        "django.db.models.base:Model.__init__": "2950c3a90d83",
        "django.db.models.base:Model.from_db": "eba347895d11",
        "django.db.models.base:ModelState": "1c36c15dcbfd",
        "django.db.models.query:ModelIterable": "808b7a3ce846",
    },
    "dashboard/api/handler.py": {
        "django.core.handlers.base:BaseHandler.load_middleware": "a1fb7ee5f858",
        "django.utils.deprecation:MiddlewareMixin": "719062a11086",
    },
}


def digest_of(name):
    return hashlib.sha256(inspect.getsource(pkgutil.resolve_name(name)).encode()).hexdigest()[:12]


@pytest.mark.parametrize("imitation", IMITATED)
def test_django_has_not_changed_what_is_imitated(imitation):
    now = {name: digest_of(name) for name in IMITATED[imitation]}

    assert now == IMITATED[imitation], (
        f"Compare {imitation} with Django's change, then note it here."
    )


def test_the_api_has_its_own_middleware_and_pages_keep_theirs(server, api):
    page, reply = httpx2.get(f"{server}/login/"), api.get("/agents")

    assert "Content-Security-Policy" in page.headers
    assert (reply.status_code, "Content-Security-Policy" in reply.headers) == (200, False)
    assert "django.middleware.csrf.CsrfViewMiddleware" in settings.MIDDLEWARE
