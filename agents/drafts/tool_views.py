"""Adding, changing and removing a draft's tools, without leaving the editor."""

from urllib.parse import urlsplit
from uuid import UUID

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_POST

from agents.drafts import editing
from agents.drafts.editing import AgentChanges
from agents.drafts.views import draft_state
from agents.models import Agent
from agents.tools import config
from agents.tools.config import StoredTool
from agents.tools.forms import FORMS, McpForm
from dashboard.errors import Refusal
from dashboard.roles import Can, requires
from dashboard.web.pages import PageRequest, done, posted, render_form, show_refusal, whole_number


@requires(Can.EDIT_AGENTS)
def edit(
    request: PageRequest, pk: UUID, kind: str = "", position: int | None = None
) -> HttpResponse:
    agent = get_object_or_404(Agent, pk=pk)
    tools = config.masked(agent.tools)
    position = len(tools) if position is None else position
    stored = tools[position] if position < len(tools) else {}
    if (form_class := FORMS.get(stored.get("type", kind))) is None:
        raise Http404
    form = form_class(posted(request), stored, request.GET.get("revision", agent.revision))
    if form.is_valid():
        tools[position : position + 1] = [form.tool()]
        try:
            if isinstance(form, McpForm) and ("find" in request.POST or not form.has_choices()):
                form.discover(config.for_storage(tools, agent.tools)[position])
            else:
                return _save(request, agent, tools, form.cleaned_data["revision"])
        except Refusal as refusal:
            show_refusal(form, refusal)
    return render_form(request, f"tools/{form.type}.html", form)


@requires(Can.EDIT_AGENTS)
@require_POST
def remove(request: PageRequest, pk: UUID, position: int) -> HttpResponse:
    agent = get_object_or_404(Agent, pk=pk)
    tools = config.masked(agent.tools)
    del tools[position : position + 1]
    return _save(request, agent, tools, whole_number(request.POST.get("revision")))


def _save(
    request: PageRequest, agent: Agent, tools: list[StoredTool], revision: int
) -> HttpResponse:
    agent = editing.update(
        agent, AgentChanges(tools=tools), actor=request.user.email, revision=revision
    )
    # The dialog may have been opened by its own address, with no editor behind it.
    if urlsplit(request.htmx.current_url or "").path != agent.get_absolute_url():
        return done(request, f"{agent.get_absolute_url()}?tab=tools")
    response = render(request, "tools/_saved.html", draft_state(agent))
    response["HX-Reswap"], response["HX-Trigger"] = "none", "close-dialog"
    return response
