from typing import Any

from django.conf import settings
from django.core.asgi import get_asgi_application
from django.urls import get_resolver
from uvicorn.middleware.proxy_headers import ProxyHeadersMiddleware

from dashboard.gateway import Gateway

application: Any = Gateway(get_asgi_application())
if settings.TRUSTED_PROXIES:
    application = ProxyHeadersMiddleware(application, settings.TRUSTED_PROXIES)

# Imports every view now, so that the first visitor does not wait for it.
get_resolver().url_patterns  # noqa: B018
