from typing import Any

from django.http import HttpRequest


def attempted_email(request: HttpRequest, credentials: dict[str, Any] | None) -> str:
    """Whose sign-in is being tried, so that a change of letter case earns no new attempts."""
    given = credentials or request.POST
    return str(given.get("username") or given.get("email") or "").strip().lower()
