"""Serves the API without the middleware that only pages need.

Under ASGI each hook of Django's middleware is a hop to another thread and back. For an API call,
which has no session, cookie or page, those hops cost more than its database work.
"""

from collections.abc import Awaitable, Callable
from typing import cast

from django.conf import settings
from django.core.handlers.asgi import ASGIHandler
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.middleware.security import SecurityMiddleware


class ApiHandler(ASGIHandler):
    def load_middleware(self, is_async: bool = False) -> None:
        # Django builds the chain from this one setting, and only here.
        for_pages, settings.MIDDLEWARE = settings.MIDDLEWARE, settings.API_MIDDLEWARE
        try:
            super().load_middleware(is_async)
        finally:
            settings.MIDDLEWARE = for_pages


class ApiMiddleware(SecurityMiddleware):
    """Checks the host and sets the headers. None of it blocks, so it stays on the event loop."""

    async def __acall__(self, request: HttpRequest) -> HttpResponseBase:
        request.get_host()
        answer = cast("Callable[[HttpRequest], Awaitable[HttpResponse]]", self.get_response)
        response = self.process_request(request) or await answer(request)
        if not response.streaming:
            response.headers.setdefault("Content-Length", len(response.content))
        response.headers.setdefault("Cache-Control", "no-store")
        return self.process_response(request, response)
