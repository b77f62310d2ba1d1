from collections.abc import Callable
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.deprecation import MiddlewareMixin

from dashboard.errors import Forbidden
from dashboard.sign_in import second_factor, sessions
from dashboard.sign_in.watching import Access
from dashboard.web.views import refused


class SecondFactorMiddleware(MiddlewareMixin):
    """Where a second factor is required, a member who has none can do nothing but set one up."""

    def process_view(
        self, request: HttpRequest, view: Callable[..., Any], *_: Any
    ) -> HttpResponse | None:
        member: Any = request.user
        if not hasattr(view, "permission"):
            return None
        if not second_factor.is_owed(member, sessions.method_of(request.session)):
            return None
        if request.path == (setting_up := reverse("second_factor")):
            return None
        if "HX-Request" in request.headers:
            return refused(request, Forbidden("Reload the page, and set up a second factor."))
        return redirect(setting_up)


class OpenStreamsMiddleware(MiddlewareMixin):
    """A page's streamed response, such as a preview or a download, ends with the member's access."""

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        view = request.resolver_match and request.resolver_match.func
        if response.streaming and (permission := getattr(view, "permission", None)):
            Access(sessions.handle_of(request), permission).guard(response)
        return response
