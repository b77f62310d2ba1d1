"""What can be done to a selection: count it, review it, export it, delete it."""

from typing import Any
from uuid import UUID

from django.http import HttpResponse, QueryDict
from django.shortcuts import render
from django.urls import reverse

from conversations.desk.inbox import review_views
from conversations.desk.inbox.forms import ReviewForm
from conversations.desk.inbox.models import Label
from conversations.desk.inbox.selection import Selection
from conversations.models import Conversation
from conversations.records.exports import exporting
from conversations.records.exports.forms import ExportForm
from conversations.records.privacy import erasure
from dashboard.app_settings import retention
from dashboard.language.text import counted
from dashboard.roles import Can, requires
from dashboard.web.forms import LARGE, confirmation_for
from dashboard.web.pages import PageRequest, done, posted, render_form

NAMED = 5


def _selection(request: PageRequest) -> Selection:
    return Selection(request.POST if request.method == "POST" else request.GET)


def _back(selection: Selection) -> str:
    return f"{reverse('conversations:inbox')}?{QueryDict(selection.query).urlencode()}".rstrip("?")


@requires(Can.READ_CONVERSATIONS)
def count(request: PageRequest) -> HttpResponse:
    return render(request, "inbox/_count.html", {"count": _selection(request).rows.count()})


@requires(Can.MANAGE_CONVERSATIONS)
def review(request: PageRequest) -> HttpResponse:
    selection, form = _selection(request), ReviewForm(posted(request))
    if selection.confirmed_by(form):
        review_views.apply(form, selection.ids)
        return done(
            request, _back(selection), f"Updated {counted(len(selection), 'conversation')}."
        )
    context = {"selection": selection, "labels": Label.objects.all()}
    return render_form(request, "inbox/bulk_review.html", form, **context)


@requires(Can.MANAGE_CONVERSATIONS)
def export(request: PageRequest) -> HttpResponse:
    selection, form = _selection(request), ExportForm(posted(request))
    if selection.confirmed_by(form):
        job = exporting.start(selection.ids, form.cleaned_data["format"], actor=request.user.email)
        return done(request, job.get_absolute_url())
    return render_form(request, "exports/export.html", form, selection=selection)


@requires(Can.MANAGE_CONVERSATIONS)
def delete(request: PageRequest) -> HttpResponse:
    selection = _selection(request)
    form = confirmation_for(posted(request), len(selection))
    if selection.confirmed_by(form):
        if len(selection) > erasure.HIDE_BATCH:
            job = erasure.delete_later(selection.ids, actor=request.user.email)
            return done(request, job.get_absolute_url())
        job = erasure.delete_ids(selection.ids, actor=request.user.email)
        url = job.get_absolute_url() if len(selection) >= LARGE else _back(selection)
        return done(request, url, f"Deleted {counted(len(selection), 'conversation')}.")
    rows: Any = selection.rows
    named = rows.titled(retention.current()) if len(selection) <= NAMED else []
    return render_form(request, "inbox/delete.html", form, selection=selection, named=named)


@requires(Can.EDIT_AGENTS)
def conversation_count(request: PageRequest, pk: UUID) -> HttpResponse:
    count = Conversation.objects.visible(retention.current()).filter(agent=pk).count()
    return render(request, "inbox/_count.html", {"count": count})
