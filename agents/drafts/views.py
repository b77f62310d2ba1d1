"""The editor and its self-saving draft."""

from typing import Any
from urllib.parse import urlsplit
from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_POST

from agents.domains.forms import DomainForm
from agents.drafts import changes, editing, readiness, sections
from agents.drafts.forms import DraftForm
from agents.models import Agent
from dashboard.app_settings import retention
from dashboard.errors import Conflict, Invalid
from dashboard.roles import Can, requires
from dashboard.web.pages import PageRequest, done, render_form, show_refusal, whole_number

TABS = {section.key: section.label for section in sections.SECTIONS}
ALL_CLOSED = "none"


def header(agent: Agent) -> dict[str, Any]:
    """What the header of every page of an agent shows."""
    return {"agent": agent, "unpublished": changes.unpublished(agent)}


def draft_state(agent: Agent) -> dict[str, Any]:
    """What the editor shows anew after each save."""
    refused = readiness.refused_keys(agent)
    return {"sections": sections.summaries(agent), "refused": refused, **header(agent)}


def saved_in_place(request: PageRequest, agent: Agent, tab: str, template: str) -> HttpResponse:
    """Ends a dialog that has changed the draft."""
    # It may have been opened by its own address, with no editor behind it.
    if urlsplit(request.htmx.current_url or "").path != agent.get_absolute_url():
        return done(request, f"{agent.get_absolute_url()}?tab={tab}")
    response = render(request, template, draft_state(agent))
    response["HX-Reswap"], response["HX-Trigger"] = "none", "close-dialog"
    return response


@requires(Can.VIEW_AGENTS)
def editor(request: PageRequest, pk: UUID) -> HttpResponse:
    agent = get_object_or_404(Agent, pk=pk)
    form = DraftForm(None, agent)
    for field in form.fields.values():
        field.disabled = not request.user.can(Can.EDIT_AGENTS)
    tab = request.GET.get("tab", "")
    context = {"tab": tab if tab in {*TABS, ALL_CLOSED} else "instructions", **draft_state(agent)}
    context["private"] = retention.current().private
    return render_form(request, "drafts/editor.html", form, domain_form=DomainForm(), **context)


@requires(Can.EDIT_AGENTS)
@require_POST
def save(request: PageRequest, pk: UUID) -> HttpResponse:
    agent = get_object_or_404(Agent, pk=pk)
    form = DraftForm(request.POST, agent)
    if form.is_valid():
        revision = form.cleaned_data["revision"]
        try:
            agent = editing.update(
                agent, form.changes(), actor=request.user.email, revision=revision
            )
        except Invalid as refusal:
            show_refusal(form, refusal)
        except editing.StaleDraft as stale:
            return _conflict(request, pk, stale)
    return render_form(request, "drafts/_saved.html", form, **draft_state(agent))


@requires(Can.EDIT_AGENTS)
@require_POST
def remove_setting(request: PageRequest, pk: UUID) -> HttpResponse:
    """For a key that publishing refuses, and that no field shows."""
    agent = get_object_or_404(Agent, pk=pk)
    named = request.POST.get("setting")
    key = next((key for key in readiness.refused_keys(agent) if str(key) == named), None)
    if key is None:
        raise Conflict("The draft has no such setting to remove. Reload the page.")
    patch: Any = None
    for name in reversed(key.path):
        patch = {name: patch}
    agent = editing.update(
        agent,
        editing.AgentChanges(config=patch),
        actor=request.user.email,
        revision=whole_number(request.POST.get("revision")),
    )
    return render(request, "drafts/_header_state.html", draft_state(agent))


def _conflict(request: PageRequest, pk: UUID, stale: editing.StaleDraft) -> HttpResponse:
    """Shows the newer draft against what this tab holds, and lets its owner choose."""
    theirs, mine = get_object_or_404(Agent, pk=pk), get_object_or_404(Agent, pk=pk)
    form = DraftForm(request.POST, mine)
    form.full_clean()
    editing.apply(mine, form.changes())
    differences = [
        changes.Change(name.capitalize(), getattr(theirs, name), getattr(mine, name))
        for name in ("name", "description")
        if getattr(theirs, name) != getattr(mine, name)
    ] + changes.between(theirs, mine)
    if not differences:
        # Nothing that this tab can edit differs, so it only needs the new revision.
        return render_form(request, "drafts/_saved.html", form, **draft_state(theirs))
    context = {"agent": theirs, "message": stale.message, "differences": differences}
    return render(request, "drafts/_conflict.html", context, status=409)
