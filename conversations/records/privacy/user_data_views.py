"""Finding, exporting and erasing one end user."""

from typing import Any
from urllib.parse import urlencode
from uuid import UUID

from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from conversations.records.memory import store
from conversations.records.memory.models import Memory
from conversations.records.privacy import erasure, user_data
from conversations.records.privacy.models import Receipt
from dashboard.app_settings import retention
from dashboard.audit import log
from dashboard.errors import Refusal
from dashboard.language.text import clean
from dashboard.roles import Can, requires
from dashboard.web.forms import TypedConfirmation
from dashboard.web.pages import PageRequest, done, posted, render_form


@requires(Can.MANAGE_CONVERSATIONS)
def find(request: PageRequest) -> HttpResponse:
    user_id = user_data.meant_by(request.GET.get("user", "").strip())
    context: dict[str, Any] = {"user_id": user_id, "receipts": Receipt.objects.all()[:20]}
    if user_id:
        holdings = user_data.holdings(user_id)
        context |= {
            "holdings": holdings if any(count for _, count in holdings) else [],
            "receipts": user_data.receipts(user_id),
            "memories": store.of_user(user_id, retention.current()).select_related("agent"),
        }
    return render(request, "privacy/find_user.html", context)


def _user_of(request: PageRequest) -> str:
    if user_id := clean((posted(request) or request.GET).get("user", "")):
        return user_id
    raise Refusal("Find a user first.")


@requires(Can.MANAGE_CONVERSATIONS)
def export(request: PageRequest) -> HttpResponseBase:
    response = user_data.export(_user_of(request), actor=request.user.email)
    response["Content-Disposition"] = 'attachment; filename="user-data.json"'
    return response


@requires(Can.MANAGE_CONVERSATIONS)
@require_POST
def forget(request: PageRequest, pk: int) -> HttpResponse:
    memory = get_object_or_404(Memory, pk=pk)
    memory.delete()
    log.record(request.user.email, log.Action.DELETED, "one memory of a user", [memory.agent])
    erasure.finish_later("Delete a memory", actor=request.user.email)
    url = f"{reverse('user_data:find')}?{urlencode({'user': memory.user_id})}"
    return done(request, url, "The memory is deleted.")


@requires(Can.MANAGE_CONVERSATIONS)
def erase(request: PageRequest) -> HttpResponse:
    user_id = _user_of(request)
    form = TypedConfirmation(posted(request), expected="erase")
    if form.is_valid():
        return done(request, user_data.erase(user_id, actor=request.user.email).get_absolute_url())
    context = {"user_id": user_id, "holdings": user_data.holdings(user_id)}
    return render_form(request, "privacy/erase_user.html", form, **context)


@requires(Can.MANAGE_CONVERSATIONS)
def receipt(request: PageRequest, pk: UUID) -> HttpResponse:
    return render(request, "privacy/receipt.html", {"receipt": get_object_or_404(Receipt, pk=pk)})
