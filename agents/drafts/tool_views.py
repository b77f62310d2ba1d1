"""Adding, changing and removing a draft's tools, without leaving the editor."""

from functools import partial
from uuid import UUID

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_POST

from agents.drafts import editing
from agents.drafts.editing import AgentChanges
from agents.drafts.views import saved_in_place
from agents.models import Agent
from agents.tools import credentials, named
from agents.tools.config import StoredTool
from agents.tools.forms import FORMS, McpForm, ToolForm
from agents.tools.http_form import HttpForm
from agents.tools.rules_form import renaming
from dashboard.errors import Conflict, Refusal
from dashboard.roles import Can, requires
from dashboard.web.pages import PageRequest, posted, render_form, show_refusal, whole_number

_FORMS: dict[str, type[ToolForm]] = {**FORMS, HttpForm.type: HttpForm}


@requires(Can.EDIT_AGENTS)
def edit(
    request: PageRequest, pk: UUID, kind: str = "", position: int | None = None
) -> HttpResponse:
    agent = get_object_or_404(Agent, pk=pk)
    tools = credentials.masked(agent.tools)
    position = len(tools) if position is None else position
    stored = tools[position] if position < len(tools) else {}
    if (form_class := _FORMS.get(stored.get("type", kind))) is None:
        raise Http404
    form = form_class(posted(request), stored, request.GET.get("revision", agent.revision))
    form.draft, form.position, form.by_admin = agent.tools, position, _is_admin(request)
    if "rules_step" in request.POST:
        return _redraw_rules(request, form)
    if form.is_valid():
        tools[position : position + 1] = [tool := form.tool()]
        if isinstance(form, HttpForm) and stored and tool["name"] != stored["name"]:
            tools = renaming.followed(tools, agent.tools, stored["name"], tool["name"])
        seal = partial(credentials.for_storage, tools, agent.tools, by_admin=_is_admin(request))
        try:
            if isinstance(form, McpForm) and ("find" in request.POST or not form.has_choices()):
                form.discover(seal()[position])
            elif isinstance(form, HttpForm) and "test" in request.POST:
                form.test(seal()[position])
            else:
                return _save(request, agent, tools, form.cleaned_data["revision"])
        except Refusal as refusal:
            show_refusal(form, refusal)
    return render_form(request, f"tools/{form.type}.html", form)


def _redraw_rules(request: PageRequest, form: ToolForm) -> HttpResponse:
    prefix, _, step = str(request.POST["rules_step"]).partition(" ")
    for rules in form.rules_forms():
        if rules.prefix == prefix:
            rules.take(step)
            return render(request, "tools/rules/_rules.html", {"rules": rules})
    raise Http404


@requires(Can.EDIT_AGENTS)
@require_POST
def remove(request: PageRequest, pk: UUID, position: int) -> HttpResponse:
    agent = get_object_or_404(Agent, pk=pk)
    tools = credentials.masked(agent.tools)
    others = [*agent.tools[:position], *agent.tools[position + 1 :]]
    for removed in named.in_agent(agent.tools[position : position + 1]):
        is_last = all(tool.name != removed.name for tool in named.in_agent(others))
        if is_last and (needing := named.needing(removed.name, others)):
            raise Conflict(
                f"“{removed.name}” was not removed, because a rule of “{needing[0].name}” needs it "
                "to be called first. Change that rule, and then remove it."
            )
    del tools[position : position + 1]
    return _save(request, agent, tools, whole_number(request.POST.get("revision")))


def _is_admin(request: PageRequest) -> bool:
    return request.user.can(Can.ADMINISTER)


def _save(
    request: PageRequest, agent: Agent, tools: list[StoredTool], revision: int
) -> HttpResponse:
    changes, actor = AgentChanges(tools=tools), request.user.email
    agent = editing.update_list(
        agent, changes, actor=actor, seen=revision, by_admin=_is_admin(request)
    )
    return saved_in_place(request, agent, "tools", "drafts/_header_state.html")
