from typing import Any

from channels.routing import ProtocolTypeRouter
from django.conf import settings
from django.core.asgi import get_asgi_application
from django.core.signals import request_started
from django.db import close_old_connections, reset_queries
from django.urls import get_resolver

from dashboard import loading
from dashboard.api.handler import ApiHandler
from dashboard.web.background import Lifespan
from dashboard.web.gateway import (
    Application,
    Gateway,
    Receive,
    Send,
    behind_proxies,
    without_public_path,
)
from dashboard.web.request_log import RequestLog

pages: Application = get_asgi_application()
api: Application = ApiHandler()

# These import models, so they are loaded once Django is set up.
from conversations.answering.turns.pulse import keep as keep_pulse  # noqa: E402
from conversations.answering.turns.warming import warm_up  # noqa: E402
from conversations.channels.voice.routing import websockets  # noqa: E402


async def http(scope: dict[str, Any], receive: Receive, send: Send) -> None:
    django = api if scope["path"].startswith(settings.API_PREFIXES) else pages
    # Django makes redirects from the path, so it needs the one that the browser sees.
    await django({**scope, "path": settings.PUBLIC_PATH + scope["path"]}, receive, send)


application: Any = ProtocolTypeRouter(
    {
        "http": behind_proxies(without_public_path(RequestLog(Gateway(http)))),
        "websocket": behind_proxies(without_public_path(RequestLog(websockets))),
        "lifespan": Lifespan(keep_pulse, before=warm_up),
    }
)

# A request's thread is new, so these find nothing to do, and would start one for every stream.
for receiver in (close_old_connections, reset_queries):
    request_started.disconnect(receiver)

# Imports every view now, so that the first visitor does not wait for it.
with loading.for_good():
    get_resolver().url_patterns  # noqa: B018
