"""The inbox: a filtered list on the left, a transcript on the right."""

from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qsl, urlencode

from django.db.models import prefetch_related_objects
from django.http import Http404, HttpResponse, QueryDict
from django.shortcuts import redirect, render
from django_htmx.http import reswap, retarget

from agents.secret_keys.user_tokens import label_of
from conversations.answering.handover import episodes, handovers, reach
from conversations.desk.approvals import cards
from conversations.desk.inbox import (
    customer,
    finding,
    review_views,
    rows,
    tabs,
    topic_choices,
    unread,
)
from conversations.desk.inbox.filters import QUEUE, SORTS, ConversationFilter, Rows
from conversations.desk.mail import showing as mailing
from conversations.models import Conversation, Message, Status
from conversations.outcomes.topics import listing
from conversations.records import transcripts
from conversations.records.search import highlight, index
from dashboard.app_settings.retention import Retention
from dashboard.roles import Can, requires
from dashboard.storage.encryption import digest
from dashboard.web.pages import PageRequest, page_number, whole_number
from dashboard.web.paging import Page

PAGE_SIZE = 30


@dataclass(frozen=True)
class Chip:
    text: str
    without: str  # the query string once it is removed


@requires(Can.READ_CONVERSATIONS)
def inbox(request: PageRequest) -> HttpResponse:
    found = ConversationFilter(request.GET, user_labels=True)
    typed = request.GET.get("q", "").strip()
    if typed and "text" not in request.GET:
        filters = dict(parse_qsl(filter_query(request.GET)))
        if url := finding.identified(typed, found.retention, filters):
            return redirect(url)
    is_a_redraw = request.htmx and request.htmx.trigger == "arrivals"
    template = "inbox/_list.html" if is_a_redraw else "inbox/inbox.html"
    return render(request, template, _list(request, found))


@requires(Can.READ_CONVERSATIONS)
def filter_fields(request: PageRequest) -> HttpResponse:
    found = ConversationFilter(request.GET, user_labels=True)
    found.is_valid()  # The topics on offer depend on the agent that was chosen.
    context = {"filter": found, "offers_topics": topic_choices.offer(found)}
    return render(request, "inbox/_filter_fields.html", context)


@requires(Can.READ_CONVERSATIONS)
def open_conversation(request: PageRequest, pk: int) -> HttpResponse:
    found = ConversationFilter(request.GET, user_labels=True)
    seen = request.GET.get("seen")  # by a transcript that keeps itself up to date
    try:
        conversation = finding.find(pk, found.retention)
    except Http404:
        if seen is None:
            raise
        return reswap(retarget(render(request, "takeover/_gone.html"), "#reader"), "innerHTML")
    if seen == _stamp(conversation):
        return HttpResponse(status=204)
    unread.mark_read(conversation, request.user)
    transcripts.read_topics([conversation], found.retention)
    if conversation.shown_topic and not conversation.shown_topic.has_a_name:
        listing.read_typical([conversation.shown_topic])
    judgement = getattr(conversation, "judgement", None)
    if judgement and not found.retention.keeps_content(judgement.read_from):
        judgement = None
    messages = transcripts.messages_of(conversation, found.retention)
    costs = [message.cost for message in messages if message.cost is not None]
    number, versions = conversation.version, conversation.agent.versions
    shows_version = conversation.is_live and request.user.can(Can.VIEW_AGENTS)
    # An answer can end without changing the stamp.
    is_answering = any(message.status == Status.STREAMING for message in messages)
    context = {
        "seen": "" if is_answering else _stamp(conversation),
        "customer": customer.of(conversation, messages, found.retention),
        "cost": sum(costs) if costs else None,
        "version": versions.filter(number=number).first() if number and shows_version else None,
        "judgement": judgement,
        "transcript": cards.among(messages, conversation, found.retention),
        "ratings": episodes.ratings(conversation, found.retention),
        "mailing": mailing.of(conversation, messages, found.retention),
        "search": found.search,
        "can_step_in": not handovers.why_not(conversation),
        "unreachable": reach.why_not(conversation),
        **review_views.panel(conversation, found.retention),
    }
    if request.htmx:
        return render(request, "inbox/_transcript.html", context)
    return render(request, "inbox/inbox.html", {**_list(request, found), **context})


def _stamp(conversation: Conversation) -> str:
    review = (conversation.review_state, conversation.resolution, conversation.correction)
    votes = (conversation.upvoted, conversation.downvoted)
    return digest(f"{conversation.stamp}{review}{votes}{conversation.user_id}")[:16]


def filter_query(given: QueryDict, without: str = "") -> str:
    """A query string that holds the filter and nothing else."""
    names = [name for name in ConversationFilter.base_filters if name != without]
    query = {name: given[name] for name in names if given.get(name)}
    return urlencode({**query, "text": 1} if "q" in query else query)


def _text_query(given: QueryDict) -> str:
    """The same filter, with a pasted ID searched for as words instead."""
    as_text = given.copy()
    as_text["q"] = given.get("id", "")
    return filter_query(as_text, without="conversation" if given.get("conversation") else "user")


def _list(request: PageRequest, found: ConversationFilter) -> dict[str, Any]:
    newest = finding.newest()
    query = filter_query(request.GET)
    page = Page(_in_order(found, query), page_number(request), PAGE_SIZE)
    staying = _staying(request.GET, page.rows, found.retention)
    shown = [*page, *staying]
    prefetch_related_objects(shown, "agent", "assignee", "labellings__label")
    transcripts.read_topics(shown, found.retention)
    snippets = _snippets(shown, found)
    views = tabs.views_for(request.user)
    return {
        "filter": found,
        "filter_query": query,
        "text_query": _text_query(request.GET),
        "row_query": "&".join(
            filter(None, [query, f"page={page.previous + 1}" if page.previous else ""])
        ),
        "chips": _chips(request.GET, found),
        "page": page,
        "rows": [
            (row, snippets.get(row.conversation.pk))
            for row in rows.of(shown, request.user, found.retention)
        ],
        "staying": {each.pk for each in staying},
        "newest": newest,
        "views": views,
        "current_view": next((view for view in views if view.query == query), None),
        "retention": found.retention,
    }


def _in_order(found: ConversationFilter, query: str) -> Rows:
    """With no filter, a conversation rises when it has news. The filters' indexes go by its start."""
    is_queue = found.form["handover"].value() == QUEUE
    usual = "Longest wait" if is_queue else SORTS["newest" if query else "activity"][0]
    chosen = found.form["sort"].value()
    named = [
        (name, label) for name, (label, _) in SORTS.items() if name and (chosen or label != usual)
    ]
    found.form.fields["sort"].widget.choices = named if chosen else [("", usual), *named]
    if not found.is_valid():
        return Conversation.objects.none()
    return found.listed() if query else found.listed().order_by(*SORTS["activity"][1])


def _staying(
    given: QueryDict, listed: list[Conversation], retention: Retention
) -> list[Conversation]:
    """A redraw keeps the rows that are ticked, and the open one unless it has left the queue."""
    named = [*given.getlist("ticked"), *([] if given.get("handover") else given.getlist("opened"))]
    keys = {whole_number(each) for each in named[: 4 * PAGE_SIZE]} - {each.pk for each in listed}
    if not keys:
        return []
    return list(Conversation.objects.visible(retention).titled(retention).filter(pk__in=keys))


def _snippets(listed: list[Conversation], found: ConversationFilter) -> dict[int, str]:
    search = found.search
    if not (search and listed):
        return {}
    entries = search.entries(found.retention).filter(conversation__in=listed)
    first = dict(entries.order_by("-pk").values_list("conversation", "pk"))
    return {
        message.conversation_id: highlight.snippet(index.searchable(message), search)
        for message in Message.objects.filter(pk__in=first.values())
    }


def _chips(given: QueryDict, found: ConversationFilter) -> list[Chip]:
    chips = []
    for name, field in found.form.fields.items():
        if name != "sort" and (request_value := str(given.get(name, ""))):
            if name == "topic":
                listing.read_typical([topic := topic_choices.chosen(found)])
                value = topic.label if topic else request_value
            elif name == "trial":
                value = str(found.form.cleaned_data.get(name, request_value))
            elif name == "user":
                value = label_of(request_value)
            else:
                labels = {str(key): label for key, label in getattr(field, "choices", [])}
                value = labels.get(request_value, request_value)
            chips.append(Chip(f"{field.label}: {value}", filter_query(given, without=name)))
    return chips
