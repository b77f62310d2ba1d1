"""Publishing, and the history that it leaves."""

from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from agents.drafts import changes, editing, readiness
from agents.drafts.views import header
from agents.models import Agent, Definition, Version
from agents.releases import publishing
from agents.releases.forms import PublishForm
from dashboard.errors import Conflict
from dashboard.roles import Can, requires
from dashboard.web.pages import PageRequest, done, posted, render_form, show_refusal


@requires(Can.EDIT_AGENTS)
def publish(request: PageRequest, pk: UUID) -> HttpResponse:
    agent = get_object_or_404(Agent, pk=pk)
    seen = request.GET.get("revision", str(agent.revision))
    form = PublishForm(posted(request), initial={"revision": seen})
    if agent.live_version is None:
        del form.fields["share"]
    if form.is_valid():
        try:
            agent = publishing.publish(
                agent,
                actor=request.user.email,
                override="override" in request.POST and request.user.can(Can.ADMINISTER),
                **form.cleaned_data,
            )
        except Conflict as refusal:
            show_refusal(form, refusal)
        else:
            if agent.trial:
                return done(request, agent.trial.get_absolute_url())
            first = agent.live_version and agent.live_version.number == 1
            url = reverse("agents:integrate" if first else "agents:editor", args=[pk])
            return done(request, url, f"{agent.live_version} is live.")
    on_trial = publishing.is_on_trial(agent)
    stale = str(form["revision"].value()) != str(agent.revision)
    return render_form(
        request,
        "releases/publish.html",
        form,
        agent=agent,
        number=agent.trial.candidate.number
        if agent.trial and on_trial
        else publishing.next_number(agent),
        on_trial=on_trial,
        changes=changes.between(agent.live_version or Version(), agent),
        problems=[editing.StaleDraft(agent).message]
        if stale
        else readiness.problems_at_publishing(agent),
        stale=stale,
        ignored=readiness.ignored_settings(agent),
    )


@requires(Can.EDIT_AGENTS)
def unpublish(request: PageRequest, pk: UUID) -> HttpResponse:
    agent = get_object_or_404(Agent, pk=pk)
    if request.method != "POST":
        return render(request, "releases/unpublish.html", {"agent": agent})
    publishing.unpublish(agent, actor=request.user.email)
    return done(request, agent.get_absolute_url(), f"“{agent}” no longer answers your app.")


@requires(Can.EDIT_AGENTS)
def discard(request: PageRequest, pk: UUID) -> HttpResponse:
    agent = get_object_or_404(Agent, pk=pk)
    form = PublishForm(posted(request), initial={"revision": agent.revision})
    if form.is_valid():
        editing.discard(agent, actor=request.user.email, revision=form.cleaned_data["revision"])
        return done(request, agent.get_absolute_url(), "The draft matches the live version again.")
    lost = changes.between(agent.live_version or agent, agent)
    return render_form(request, "releases/discard.html", form, agent=agent, changes=lost)


@requires(Can.VIEW_AGENTS)
def history(request: PageRequest, pk: UUID) -> HttpResponse:
    agent = get_object_or_404(Agent, pk=pk)
    versions = list(agent.versions.select_related("provider").prefetch_related("tried_in"))
    sides: dict[str, Definition] = {"draft": agent, **{str(v.number): v for v in versions}}
    # Unless asked for another pair: the latest thing that changed.
    latest = [*sides][0 if changes.unpublished(agent) or len(versions) < 2 else 1 :]
    after = request.GET.get("to", "")
    after = after if after in sides else latest[0]
    before = request.GET.get("from", "")
    before = before if before in sides else latest[:2][-1]
    context = {
        "versions": versions,
        "sides": sides,
        "before": before,
        "after": after,
        "changes": changes.between(sides[before], sides[after]),
    }
    return render(request, "releases/versions.html", {**context, **header(agent)})


@requires(Can.EDIT_AGENTS)
def roll_back(request: PageRequest, pk: UUID, number: int) -> HttpResponse:
    agent = get_object_or_404(Agent, pk=pk)
    earlier = get_object_or_404(agent.versions, number=number)
    if request.method != "POST":
        context = {
            "agent": agent,
            "earlier": earlier,
            "number": publishing.next_number(agent),
            "changes": changes.between(agent.live_version or Version(), earlier),
            "problems": readiness.problems_at_publishing(earlier),
        }
        return render(request, "releases/roll_back.html", context)
    agent = publishing.roll_back(agent, earlier, actor=request.user.email)
    toast = f"{earlier} is live again, as {agent.live_version}. Your draft is unchanged."
    return done(request, reverse("agents:versions", args=[pk]), toast)
