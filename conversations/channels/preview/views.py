"""The editor's live preview. It runs the saved draft through the pipeline that API calls use."""

from collections.abc import Iterator
from dataclasses import replace
from uuid import UUID

import pydantic
from django.http import HttpResponse, HttpResponseBase, QueryDict
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_POST

from agents.engine.messages import ChatMessage, Context, Text, ToolUse, new_id
from agents.knowledge.context import ConversationContext
from agents.models import Agent, Definition
from agents.providers.kinds import Kind
from agents.secret_keys.user_tokens import id_of_test_user
from conversations.answering.turns import turn_context
from conversations.answering.turns.request import MAX_MESSAGES, ToolOptions, TurnRequest
from conversations.answering.turns.turn import Turn
from conversations.channels.preview.channel import CHANNEL
from conversations.channels.preview.html_preview import HtmlPreview
from conversations.channels.streaming import stream
from dashboard.errors import Invalid, Refusal
from dashboard.language.text import clean
from dashboard.roles import Can, requires
from dashboard.storage.database import in_database, release_request_connection
from dashboard.validation import parse_json, validate
from dashboard.web.pages import PageRequest


@requires(Can.EDIT_AGENTS)
def panel(request: PageRequest, pk: UUID) -> HttpResponse:
    """A new, empty chat."""
    context = {"agent": get_object_or_404(Agent, pk=pk), "conversation_id": new_id("alg_cnv_")}
    return render(request, "preview/_chat.html", context)


@requires(Can.EDIT_AGENTS)
@require_POST
async def send(request: PageRequest, pk: UUID) -> HttpResponseBase:
    await release_request_connection()
    agent = await in_database(
        get_object_or_404, Agent.objects.select_related("provider", "live_version__provider"), pk=pk
    )
    question = _question(request.POST)
    messages = [*_history(request.POST), *([question] if question else [])]
    decisions = _answer_calls(messages[-1], request.POST) if messages else {}
    if not messages or not (messages[-1].role == "user" or any(_decided(request.POST))):
        raise Refusal("Type a message first.")
    user_id = id_of_test_user(request.user.pk) if "as_test_user" in request.POST else ""
    asked = TurnRequest(
        channel=CHANNEL,
        agent=agent,
        definition=agent,
        messages=messages,
        tools=ToolOptions(decisions=decisions),
        conversation_id=clean(request.POST.get("conversation", ""))[:128],
        user_id=user_id,
    )
    if "as_rival" in request.POST:
        definition, label = _rival(agent, request.POST)
        # With no ID it is not stored, though what it remembers still dies with the conversation.
        messages[-1].id = ""
        turn = await Turn.begin(replace(asked, definition=definition))
        return _streamed(HtmlPreview(turn, None, label))
    turn = await Turn.begin(asked)
    return _streamed(HtmlPreview(turn, question))


def _streamed(preview: HtmlPreview) -> HttpResponseBase:
    return stream(preview.turn, preview, before_closing=preview.check_facts)


def _rival(agent: Agent, form: QueryDict) -> tuple[Definition, str]:
    if form.get("rival") == "live" and agent.live_version:
        return agent.live_version, f"Live {agent.live_version}"
    if model := clean(form.get("rival_model", "")).strip()[:200]:
        if agent.provider and agent.provider.kind == Kind.AZURE:
            raise Refusal("An Azure provider reaches one deployment, so it has no other model.")
        return Agent(**{**agent.definition(), "model": model}), f"The draft on {model}"
    raise Refusal("Under Compare, name the other model.")


def _decided(form: QueryDict) -> dict[str, str]:
    return {
        name.partition(":")[2]: str(value)
        for name, value in form.items()
        if name.startswith("decision:") and value
    }


def _answer_calls(last: ChatMessage, form: QueryDict) -> dict[str, bool]:
    """Fills in the results that were typed for client-side tools, and returns the approvals."""
    decided = _decided(form)
    for use in last.parts:
        if isinstance(use, ToolUse) and decided.get(use.call_id) == "result":
            typed = clean(form.get(f"result:{use.call_id}", ""))
            try:
                use.state, use.output = "done", parse_json(typed)
            except Refusal:
                use.state, use.output = "done", typed
    return {call_id: what == "approve" for call_id, what in decided.items() if what != "result"}


def _history(form: QueryDict) -> list[ChatMessage]:
    """The page holds the history, as an app would, so the preview works in privacy mode too."""
    if len(form.getlist("history")) >= MAX_MESSAGES:
        raise Refusal(f"A conversation has at most {MAX_MESSAGES:,} messages. Start a new chat.")
    try:
        return [ChatMessage.model_validate(parse_json(each)) for each in form.getlist("history")]
    except pydantic.ValidationError:
        raise Refusal("This chat's history cannot be read. Start a new chat.") from None


def _question(form: QueryDict) -> ChatMessage | None:
    text = clean(form.get("message", "")).replace("\r\n", "\n").strip()
    if not text:
        return None
    rows = zip(form.getlist("context_key"), form.getlist("context_value"), strict=False)
    filled = [(key.strip(), clean(value)) for key, value in rows if key.strip() or value]
    if len(dict(filled)) < len(filled):
        raise Refusal("Two rows of context have the same key.")
    try:
        context = turn_context.checked(dict(filled), ())
    except Invalid as invalid:
        raise Refusal(invalid.faults[0].msg, code=invalid.code) from None
    return ChatMessage(
        id=new_id("alg_msg_"),
        role="user",
        parts=[Text(text=text), *_attached(form)],
        turn_context=context,
        spoken="spoken" in form,
    )


def _attached(form: QueryDict) -> Iterator[Context]:
    """The drawer's conversation context, as an app would send it with each request."""

    def listed(name: str) -> list[str]:
        return [each.strip() for each in clean(form.get(name, "")).split(",") if each.strip()]

    documents, tags, content = (
        listed("context_documents"),
        listed("context_tags"),
        clean(form.get("context_content", "")),
    )
    contexts = [
        documents and {"document_context": {"document_ids": documents}},
        tags and {"tag_context": {"tag_ids": tags}},
        content.strip()
        and {"custom_context": {"items": [{"document_id": "your-content", "content": content}]}},
    ]
    for context in filter(None, contexts):
        yield Context.of(validate(ConversationContext, context), for_request=True)
