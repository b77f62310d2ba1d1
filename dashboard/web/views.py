"""The health check, and the pages for requests that go wrong."""

import shutil
import sys
import tempfile
from pathlib import Path

from django.conf import settings
from django.db import OperationalError, close_old_connections, connection
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.middleware.csrf import get_token
from django.shortcuts import redirect, render
from django.template.loader import render_to_string
from django.urls import is_valid_path
from django.views.decorators.http import require_safe

from dashboard.errors import (
    DatabaseUnavailable,
    DiskFull,
    Forbidden,
    NotFound,
    Refusal,
    ServerError,
    Unauthorized,
    is_disk_full,
)
from dashboard.roles import Can, public, requires
from dashboard.web.navigation import SETTINGS, allowed
from dashboard.web.pages import PageRequest

_HEADINGS = {403: "You cannot do that", 404: "Not found"}
_MIN_FREE_BYTES = 2**20


@public
@require_safe
def healthz(request: HttpRequest) -> HttpResponse:
    with connection.cursor() as cursor:
        cursor.execute("SELECT 1")
    folders = {
        "the data folder": settings.DATA_DIR,
        "uploads and exports": settings.MEDIA_ROOT,
        "temporary files": Path(tempfile.gettempdir()),
    }
    for name, folder in folders.items():
        if folder.exists() and shutil.disk_usage(folder).free < _MIN_FREE_BYTES:
            message = f"The disk is full: under 1 MB is free for {name}."
            return JsonResponse({"status": "disk_full", "message": message}, status=503)
    return JsonResponse({"status": "ok"})


@requires(Can.SIGN_IN)
def settings_home(request: PageRequest) -> HttpResponse:
    return redirect(allowed(SETTINGS, request.user)[0].route)


def refused(request: HttpRequest, refusal: Refusal) -> HttpResponse:
    """JSON for programs and fragments (the page shows it as a toast), else a page."""
    if request.path_info.startswith(settings.API_PREFIXES) or "HX-Request" in request.headers:
        body, status, headers = refusal.reply_at(request.path_info)
        return JsonResponse(body, status=status, headers=headers)
    context = {
        "heading": _HEADINGS.get(refusal.status, "That did not work"),
        "message": refusal.message,
    }
    if refusal.status >= 500:
        # The usual frame reads the database, which may be what failed.
        page = render_to_string("web/failed.html", context)
        return HttpResponse(page, status=refusal.status, headers=refusal.headers)
    return render(request, "web/refused.html", context, status=refusal.status)


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    message = "The request is malformed, too large, or for a host other than GREENROOM_PUBLIC_URL."
    return JsonResponse(Refusal(message).body(), status=400)


def _no_endpoint(path: str) -> str:
    if path.endswith("/") and is_valid_path(path.rstrip("/")):
        return "There is no such endpoint. Paths end without a slash."
    if path.startswith("/openai/v1/responses"):
        return (
            "Greenroom does not serve the Responses API. "
            "Set your client to use Chat Completions, at /openai/v1/chat/completions."
        )
    if path.startswith("/openai/"):
        return "There is no such endpoint. Use /openai/v1/chat/completions or /openai/v1/models."
    return f"There is no such endpoint. They are listed at {settings.PUBLIC_PATH}/api/docs/."


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    if request.path_info.startswith(settings.API_PREFIXES):
        return refused(request, NotFound(_no_endpoint(request.path_info)))
    try:
        return refused(request, NotFound("There is nothing here. It may have been deleted."))
    finally:
        # Django calls this on a shared thread, whose connection it never gives back.
        close_old_connections()


def server_error(request: HttpRequest) -> HttpResponse:
    # What middleware raises comes straight here, as when it cannot read who is signed in.
    if isinstance(error := sys.exception(), OperationalError):
        return refused(request, DatabaseUnavailable.logged(error))
    return refused(request, DiskFull() if error and is_disk_full(error) else ServerError())


def signed_out(request: HttpRequest) -> HttpResponse:
    """For a fragment. The page offers to sign in in a new tab, and so keeps what was typed."""
    return refused(request, Unauthorized("Your sign-in has expired."))


def csrf_failure(request: HttpRequest, reason: str = "") -> HttpResponse:
    if "HX-Request" not in request.headers:
        return refused(request, Forbidden("That page was out of date. Go back and try again."))
    if not request.user.is_authenticated:
        return signed_out(request)
    get_token(request)  # sends the cookie, from which the page's next request takes its token
    return refused(request, Forbidden("A cookie was missing or out of date. Try again."))
