"""What every page's view shares."""

from typing import TYPE_CHECKING, Any

from django import forms
from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect, render
from django_htmx.http import HttpResponseClientRedirect
from django_htmx.middleware import HtmxDetails

from dashboard.errors import Invalid, Refusal
from dashboard.language.text import ungrouped

if TYPE_CHECKING:
    from dashboard.members import Member


class PageRequest(HttpRequest):
    """A request that has passed the middleware, from a signed-in member."""

    user: "Member"
    htmx: HtmxDetails


def posted(request: HttpRequest) -> QueryDict | None:
    return request.POST if request.method == "POST" else None


def render_form(
    request: HttpRequest, template: str, form: forms.BaseForm, **context: Any
) -> HttpResponse:
    return render(request, template, {"form": form, **context}, status=422 if form.errors else 200)


def done(request: HttpRequest, url: str, toast: str = "") -> HttpResponse:
    """Ends an action by loading a whole page, even when a dialog sent it."""
    if toast:
        messages.success(request, toast)
    return HttpResponseClientRedirect(url) if "HX-Request" in request.headers else redirect(url)


def show_refusal(form: forms.BaseForm, refusal: Refusal) -> None:
    """Puts each fault beside the field that its location names, and the rest above the form."""
    if not isinstance(refusal, Invalid):
        form.add_error(None, refusal.message)
        return
    for fault in refusal.faults:
        # A list is one field, so the place of an item in it is left out.
        path = [step for step in fault.loc if isinstance(step, str)]
        names = ["-".join(path), *path[-1:]]
        form.add_error(next((name for name in names if name in form.fields), None), fault.msg)


def origin_of(request: HttpRequest) -> str:
    return settings.PUBLIC_ORIGIN or f"{request.scheme}://{request.get_host()}"


def public_url(request: HttpRequest) -> str:
    return origin_of(request) + settings.PUBLIC_PATH


def absolute_url(request: HttpRequest, path: str) -> str:
    """For a path that `reverse` gave."""
    return public_url(request) + path.removeprefix(settings.PUBLIC_PATH)


def whole_number(text: str | None) -> int:
    """A number from an address, or 0 for anything else."""
    text = ungrouped(text or "")
    return int(text) if text.isascii() and text.isdigit() and len(text) < 16 else 0


def page_number(request: HttpRequest) -> int:
    return whole_number(request.GET.get("page")) or 1
