from uuid import UUID

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from agents.models import Agent
from conversations.models import Conversation
from conversations.models.topic import Topic
from conversations.outcomes.topics import listing, upkeep
from conversations.outcomes.topics.forms import MergeForm
from conversations.outcomes.topics.grouping import LEAST
from dashboard.app_settings import retention as retention_settings
from dashboard.language.text import counted
from dashboard.roles import Can, requires
from dashboard.web.pages import PageRequest, done, page_number, posted, render_form
from dashboard.web.paging import Page

_FIRST_FEW = 8


def _topic(pk: int) -> Topic:
    return get_object_or_404(listing.topics(), pk=pk)


@requires(Can.READ_CONVERSATIONS)
def topic_list(request: PageRequest) -> HttpResponse:
    """A page, or the first few as a part of Overview and Insights."""
    agent = _agent(request.GET.get("agent", ""))
    topics = listing.topics(agent)
    waiting = Conversation.objects.filter(analysis=None, deleted_at=None).analysed()
    page = Page(topics, page_number(request), _FIRST_FEW if request.htmx else 50)
    listing.read_typical(page.rows)
    context = {
        "agent": agent,
        "page": page,
        "several_agents": agent is None
        and topics.order_by().values("agent").distinct().count() > 1,
        "private": retention_settings.current().private,
        "waiting": waiting.exists,
        "least": LEAST,
    }
    return render(request, "topics/_topics.html" if request.htmx else "topics/list.html", context)


def _agent(given: str) -> Agent | None:
    try:
        return get_object_or_404(Agent, pk=UUID(given)) if given else None
    except ValueError:
        raise Http404 from None


@requires(Can.READ_CONVERSATIONS)
def detail(request: PageRequest, pk: int) -> HttpResponse:
    if into := get_object_or_404(Topic, pk=pk).merged_into:
        return redirect(into)
    listing.read_typical([topic := _topic(pk)])
    return render(
        request, "topics/topic.html", {"topic": topic, "examples": listing.examples(topic, 12)}
    )


@requires(Can.READ_CONVERSATIONS)
def merge(request: PageRequest, pk: int) -> HttpResponse:
    topic = _topic(pk)
    form = MergeForm(posted(request), topic)
    if form.is_valid():
        upkeep.merge(topic, into := form.cleaned_data["into"])
        return done(
            request,
            into.get_absolute_url(),
            f"{counted(topic.conversations, 'conversation')} moved here.",
        )
    return render_form(request, "topics/merge.html", form, topic=topic)
