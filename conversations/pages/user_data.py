"""Finding, exporting and erasing one end user."""

from typing import Any
from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render

from conversations import selection, user_data
from conversations.models import Receipt
from conversations.pages.finding import newest
from dashboard.accounts.roles import Can, requires
from dashboard.errors import Refusal
from dashboard.forms import TypedConfirmation
from dashboard.pages import PageRequest, done, posted, render_form
from dashboard.text import clean


@requires(Can.MANAGE_CONVERSATIONS)
def find(request: PageRequest) -> HttpResponse:
    user_id = request.GET.get("user", "").strip()
    context: dict[str, Any] = {"user_id": user_id, "receipts": Receipt.objects.all()[:20]}
    if user_id:
        holdings = user_data.holdings(user_id)
        context |= {
            "holdings": holdings if any(count for _, count in holdings) else [],
            "receipts": user_data.receipts(user_id),
            "everything": selection.of_filter(newest(), user=user_id, source="all"),
        }
    return render(request, "user_data/find.html", context)


@requires(Can.MANAGE_CONVERSATIONS)
def erase(request: PageRequest) -> HttpResponse:
    user_id = clean((posted(request) or request.GET).get("user", ""))
    if not user_id:
        raise Refusal("Find a user first.")
    form = TypedConfirmation(posted(request), expected="erase")
    if form.is_valid():
        return done(request, user_data.erase(user_id, actor=request.user.email).get_absolute_url())
    context = {"user_id": user_id, "holdings": user_data.holdings(user_id)}
    return render_form(request, "user_data/erase.html", form, **context)


@requires(Can.MANAGE_CONVERSATIONS)
def receipt(request: PageRequest, pk: UUID) -> HttpResponse:
    return render(request, "user_data/receipt.html", {"receipt": get_object_or_404(Receipt, pk=pk)})
