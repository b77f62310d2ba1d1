from django.http import HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.views.decorators.http import require_POST

from conversations.samples import demo, preparing
from dashboard.jobs.models import State
from dashboard.roles import Can, requires
from dashboard.web.pages import PageRequest, done


@requires(Can.ADMINISTER)
@require_POST
def add(request: PageRequest) -> HttpResponse:
    agent = demo.sample_agent(actor=request.user.email)
    list(demo.add(agent, demo.missing()))
    preparing.start(agent, actor=request.user.email)
    return done(request, reverse("conversations:preparing_samples"))


@requires(Can.ADMINISTER)
def progress(request: PageRequest) -> HttpResponse:
    job = preparing.jobs().first()
    if job and not job.finished_at:
        return render(request, "samples/preparing.html", {"job": job})
    if job and job.state == State.FAILED:
        return done(request, job.get_absolute_url())
    return done(request, reverse("overview"))


@requires(Can.ADMINISTER)
@require_POST
def remove(request: PageRequest) -> HttpResponse:
    demo.remove(actor=request.user.email)
    toast = " ".join(["The sample conversations are removed.", *demo.kept()])
    return done(request, reverse("overview"), toast)
