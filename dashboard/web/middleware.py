from urllib.parse import unquote
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from django.conf import settings
from django.db import OperationalError
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.deprecation import MiddlewareMixin

from dashboard.errors import DatabaseUnavailable, Refusal
from dashboard.web.views import refused


class ViewerMiddleware(MiddlewareMixin):
    """Shows times in the viewer's zone, says refusals plainly, and keeps pages out of caches."""

    def process_request(self, request: HttpRequest) -> None:
        zone = request.COOKIES.get(settings.TIME_ZONE_COOKIE_NAME, "UTC")
        try:
            timezone.activate(ZoneInfo(unquote(zone)))
        except (ZoneInfoNotFoundError, ValueError, OSError):
            timezone.deactivate()

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if isinstance(error, OperationalError):
            error = DatabaseUnavailable.logged(error)
        return refused(request, error) if isinstance(error, Refusal) else None

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        # A deleted conversation must not live on in a browser's cache.
        response.headers.setdefault("Cache-Control", "no-store")
        return response
