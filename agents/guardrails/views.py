"""Adding, changing and removing a draft's guardrails, without leaving the editor."""

from typing import Any
from uuid import UUID

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404
from django.views.decorators.http import require_POST

from agents.drafts import editing, readiness
from agents.drafts.views import saved_in_place
from agents.guardrails.forms import PRESETS, RuleForm
from agents.models import Agent
from dashboard.errors import Refusal
from dashboard.roles import Can, requires
from dashboard.web.pages import PageRequest, posted, render_form, show_refusal, whole_number


def _rules(agent: Agent) -> list[dict[str, Any]]:
    categories = agent.options.guardrail.categories
    return [each.model_dump(by_alias=True, exclude_unset=True) for each in categories]


@requires(Can.EDIT_AGENTS)
def edit(
    request: PageRequest, pk: UUID, preset: str = "", position: int | None = None
) -> HttpResponse:
    agent = get_object_or_404(Agent, pk=pk)
    rules = _rules(agent)
    position = len(rules) if position is None else position
    if (shown := rules[position] if position < len(rules) else PRESETS.get(preset)) is None:
        raise Http404
    initial = {"scope": "both", **shown, "revision": request.GET.get("revision", agent.revision)}
    can_judge = readiness.judge_of(agent, agent.options.guardrail) is not None
    if not can_judge and position == len(rules) and shown.get("phrases"):
        del initial["description"]  # Its phrases work by themselves.
    form = RuleForm(posted(request), auto_id="rule_%s", initial=initial)
    if form.is_valid():
        enabled = agent.options.guardrail.enabled or not rules
        rules[position : position + 1] = [form.rule()]
        try:
            return _save(request, agent, rules, enabled)
        except Refusal as refusal:
            show_refusal(form, refusal)
    return render_form(request, "guardrails/rule.html", form, can_judge=can_judge)


@requires(Can.EDIT_AGENTS)
@require_POST
def remove(request: PageRequest, pk: UUID, position: int) -> HttpResponse:
    agent = get_object_or_404(Agent, pk=pk)
    rules = _rules(agent)
    del rules[position : position + 1]
    return _save(request, agent, rules, agent.options.guardrail.enabled and bool(rules))


def _save(request: PageRequest, agent: Agent, rules: list[Any], enabled: bool) -> HttpResponse:
    changes = editing.AgentChanges(config={"guardrail": {"enabled": enabled, "categories": rules}})
    revision = whole_number(request.POST.get("revision"))
    agent = editing.update_list(agent, changes, actor=request.user.email, seen=revision)
    return saved_in_place(request, agent, "guardrails", "drafts/_header_state.html")
