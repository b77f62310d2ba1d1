from typing import Any

from channels.routing import ProtocolTypeRouter
from django.conf import settings
from django.core.asgi import get_asgi_application
from django.urls import get_resolver
from django.utils.module_loading import import_string
from uvicorn.middleware.proxy_headers import ProxyHeadersMiddleware

from dashboard.gateway import Gateway

http = Gateway(get_asgi_application())
# Consumers import models, so they are loaded once Django is set up.
websockets = import_string("conversations.voice.routing.websockets")
application: Any = ProtocolTypeRouter({"http": http, "lifespan": http, "websocket": websockets})
if settings.TRUSTED_PROXIES:
    application = ProxyHeadersMiddleware(application, settings.TRUSTED_PROXIES)

# Imports every view now, so that the first visitor does not wait for it.
get_resolver().url_patterns  # noqa: B018
