from typing import Any

from channels.routing import ProtocolTypeRouter
from django.core.asgi import get_asgi_application
from django.urls import get_resolver
from django.utils.module_loading import import_string

from dashboard.background import Lifespan
from dashboard.gateway import Gateway, behind_proxies
from dashboard.request_log import RequestLog

django = get_asgi_application()
# These import models, so they are loaded once Django is set up.
websockets = import_string("conversations.voice.routing.websockets")
keep_pulse = import_string("conversations.turns.pulse.keep")

application: Any = ProtocolTypeRouter(
    {
        "http": behind_proxies(RequestLog(Gateway(django))),
        "websocket": behind_proxies(RequestLog(websockets)),
        "lifespan": Lifespan(keep_pulse),
    }
)

# Imports every view now, so that the first visitor does not wait for it.
get_resolver().url_patterns  # noqa: B018
