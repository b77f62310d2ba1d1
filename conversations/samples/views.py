from django.http import HttpResponse
from django.urls import reverse
from django.views.decorators.http import require_POST

from conversations.samples import demo
from dashboard.roles import Can, requires
from dashboard.web.pages import PageRequest, done


@requires(Can.ADMINISTER)
@require_POST
def add(request: PageRequest) -> HttpResponse:
    list(demo.add(demo.sample_agent(actor=request.user.email), demo.missing()))
    return done(
        request, reverse("conversations:inbox"), "These are samples. The Overview removes them."
    )


@requires(Can.ADMINISTER)
@require_POST
def remove(request: PageRequest) -> HttpResponse:
    demo.remove(actor=request.user.email)
    toast = " ".join(["The sample conversations are removed.", *demo.kept()])
    return done(request, reverse("overview"), toast)
