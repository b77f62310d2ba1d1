from uuid import UUID

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from agents.models import Agent
from agents.releases import publishing
from conversations.desk.inbox.finding import find
from conversations.improving.rehearsals import checks, replays, report
from conversations.improving.rehearsals.forms import CheckForm
from conversations.improving.rehearsals.models import Check
from conversations.models import Message
from dashboard.app_settings import retention
from dashboard.roles import Can, requires
from dashboard.web.pages import PageRequest, done, posted, render_form, whole_number


def _overview(agent_id: UUID) -> str:
    return reverse("rehearsals:overview", args=[agent_id])


def _edit(request: PageRequest, check: Check, *, stay: bool = False) -> HttpResponse:
    form = CheckForm(posted(request), check)
    if not request.user.can(Can.EDIT_AGENTS):
        form.fields.pop("keep", None)
    if not form.is_valid():
        return render_form(
            request, "rehearsals/check.html", form, dies_at=check.dies_at(retention.current())
        )
    checks.save(form.edited())
    if stay:
        return render(request, "rehearsals/check_saved.html", {"check": check})
    return done(request, _overview(check.agent_id), "The check is saved.")


@requires(Can.WRITE_CHECKS)
def from_answer(request: PageRequest, pk: UUID, answer_id: str) -> HttpResponse:
    """`answer_id` is a row's number in a transcript, and the ID that we gave it in the preview."""
    answers = Message.objects.filter(role="assistant", conversation__agent=pk)
    answer = answers.filter(
        **({"pk": n} if (n := whole_number(answer_id)) else {"external_id": answer_id})
    ).last()
    if answer is None:
        raise Http404
    answer.conversation = find(answer.conversation_id)
    return _edit(request, checks.copy_of(answer), stay=True)


@requires(Can.EDIT_AGENTS)
def edit(request: PageRequest, pk: UUID, check_pk: UUID | None = None) -> HttpResponse:
    agent = get_object_or_404(Agent, pk=pk)
    blank = Check(agent=agent)
    return _edit(request, get_object_or_404(checks.of(agent), pk=check_pk) if check_pk else blank)


@requires(Can.EDIT_AGENTS)
@require_POST
def delete(request: PageRequest, pk: UUID, check_pk: UUID) -> HttpResponse:
    get_object_or_404(Check, agent=pk, pk=check_pk).delete()
    return done(request, _overview(pk), "The check is deleted.")


@requires(Can.EDIT_AGENTS)
@require_POST
def run(request: PageRequest, pk: UUID) -> HttpResponse:
    replays.start(checks.prepare_run(get_object_or_404(Agent, pk=pk)), actor=request.user.email)
    return (
        before_publishing(request, pk)
        if "in_dialog" in request.POST
        else done(request, _overview(pk))
    )


@requires(Can.EDIT_AGENTS)
def before_publishing(request: PageRequest, pk: UUID) -> HttpResponse:
    """What the publish dialog says of checks and rehearsals."""
    agent = get_object_or_404(Agent, pk=pk)
    latest = agent.rehearsals.filter(of_checks=False, of_sheet=False).first()
    context = {
        "agent": agent,
        "required": publishing.requires_checks(agent),
        "latest": checks.latest(agent),
        "rehearsal": latest,
        "current": latest and checks.is_of_this_draft(latest, agent),
        "tally": latest and report.tally(latest, retention.current()),
    }
    return render(request, "rehearsals/_before_publishing.html", context)
