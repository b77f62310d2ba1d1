from collections.abc import Callable
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.deprecation import MiddlewareMixin

from dashboard.errors import Forbidden
from dashboard.sign_in import second_factor, sessions
from dashboard.sign_in.models import SignInRules
from dashboard.web.views import refused


class SecondFactorMiddleware(MiddlewareMixin):
    """Where a second factor is required, a member who has none can do nothing but set one up."""

    def process_view(
        self, request: HttpRequest, view: Callable[..., Any], *_: Any
    ) -> HttpResponse | None:
        member: Any = request.user
        if (
            not hasattr(view, "permission")
            or sessions.method_of(request.session) != sessions.PASSWORD
        ):
            return None
        if not SignInRules.current().requires_second_factor or second_factor.is_on(member):
            return None
        if request.path == (setting_up := reverse("second_factor")):
            return None
        if "HX-Request" in request.headers:
            return refused(request, Forbidden("Reload the page, and set up a second factor."))
        return redirect(setting_up)
