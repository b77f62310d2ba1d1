from django.conf import settings
from django.http import HttpRequest


def cookies(request: HttpRequest) -> dict[str, dict[str, str]]:
    """For the pages' scripts, which read one cookie and write another."""
    return {
        "cookies": {
            "csrf": settings.CSRF_COOKIE_NAME,
            "zone": settings.TIME_ZONE_COOKIE_NAME,
            "path": settings.SESSION_COOKIE_PATH,
        }
    }
