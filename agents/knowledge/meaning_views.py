"""Whether search by meaning is ready, and the admin's choice of its model."""

from typing import Any

from django.http import HttpResponse
from django.shortcuts import render
from django.urls import reverse

from agents.embedding import embedder as embedders
from agents.embedding.forms import ChoiceForm
from agents.embedding.models import EmbeddingChoice
from agents.embedding.remote import Remote
from agents.knowledge import progress, vectors
from agents.knowledge.models import Index
from dashboard.audit import log
from dashboard.language.languages import ENGLISH
from dashboard.roles import Can, requires
from dashboard.web.pages import PageRequest, done, posted, render_form


def _state(index: Index | None) -> dict[str, Any]:
    if not (embedder := embedders.current()):
        return {"off": True}
    job = vectors.last_job()
    indices = [index] if index else Index.objects.all()
    return {
        "progress": progress.of(embedder, index),
        "problem": job.error if job else "",
        "only_english": any(each.language != ENGLISH for each in indices)
        and not embedder.multilingual,
    }


@requires(Can.EDIT_AGENTS)
def meaning(request: PageRequest, pk: int | None = None) -> HttpResponse:
    index = Index.objects.filter(pk=pk).first() if pk else None
    if pk and not index:  # An upload's report outlives its index.
        return HttpResponse()
    return render(request, "knowledge/_meaning.html", _state(index))


@requires(Can.ADMINISTER)
def choose(request: PageRequest) -> HttpResponse:
    form = ChoiceForm(posted(request), EmbeddingChoice.current())
    if form.is_valid():
        form.choice.save()
        what = f"set search by meaning to “{form.choice}”"
        log.record(request.user.email, log.Action.PROVIDER_CHANGED, what)
        Index.objects.touch()
        vectors.start(actor=request.user.email, at_once=True)
        return done(request, reverse("search_settings"), "Saved.")
    tokens, embedder = EmbeddingChoice.current().tokens, embedders.current()
    cost = embedder.cost(tokens) if isinstance(embedder, Remote) else None
    return render_form(request, "knowledge/search_settings.html", form, tokens=tokens, cost=cost)
