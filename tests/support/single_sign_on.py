"""A local OpenID provider, and signing in through it."""

from contextlib import ExitStack

import pytest
from oidc_provider_mock import run_server_in_thread

RULES = "/settings/sign-in/"


@pytest.fixture
def start_provider(settings):
    with ExitStack() as stack:

        def start(**options):
            running = stack.enter_context(run_server_in_thread(require_nonce=True, **options))
            settings.OIDC_ISSUER = f"http://localhost:{running.server_port}"
            settings.OIDC_CLIENT_ID, settings.OIDC_CLIENT_SECRET = "greenroom", "secret"

        yield start


def is_in(visitor):
    return visitor.get("/settings/account/").status_code == 200
