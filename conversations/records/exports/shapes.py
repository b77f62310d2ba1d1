"""Conversations as JSON, the way Agent Studio's API spells them. Exports use the same shape.

An export spells millions of rows, so these functions take messages and votes as tables, and work a
column at a time. Those that take instances make tables of them. The TypedDicts give the API its
description.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from decimal import Decimal
from functools import cache, lru_cache
from operator import attrgetter
from typing import Any, NotRequired, cast

from django.conf import settings
from django.db.models import Model
from pydantic_core import to_jsonable_python
from typing_extensions import TypedDict

from conversations.models import Conversation, Feedback, Message
from conversations.records import summaries
from conversations.records.attachments import store
from conversations.records.exports import parts
from conversations.records.exports.records import (
    ActionRecord,
    ConversationRecord,
    EmailRecord,
    FeedbackRecord,
    MessageRecord,
    links,
)
from conversations.records.exports.tolerance import Record
from conversations.records.transcripts import feedback_on
from dashboard.storage.tables import Table


def _fields(kind: type[Record], *others: str) -> tuple[str, ...]:
    return (*(link.column for link in links(kind)), *others)


# What is read of each row.
MESSAGE_FIELDS = _fields(MessageRecord, "id", "conversation_id", "replaced", "parts")
VOTE_FIELDS = _fields(FeedbackRecord, "id", "message_id", "imported_id")
CONVERSATION_FIELDS = _fields(
    ConversationRecord, "id", "agent_id", "source", "cached_at", "topic_id", "handover"
)


class FeedbackShape(TypedDict):
    id: str
    agentId: str
    messageId: str
    messagePosition: NotRequired[int]
    vote: int
    tags: list[str]
    notes: str | None
    model: str | None
    createdAt: str
    updatedAt: str


class MessageShape(TypedDict):
    id: str
    conversationId: str
    role: str
    author: str | None
    authorName: str | None
    parts: list[dict[str, Any]]
    hasContent: bool
    spoken: bool
    unprompted: bool | None
    turnContext: dict[str, str] | None
    suggestions: list[str] | None
    unsourced: list[str] | None
    email: EmailRecord | None
    createdAt: str
    updatedAt: str
    model: str | None
    inputTokens: int | None
    outputTokens: int | None
    isCacheHit: bool
    contexts: NotRequired[list[dict[str, Any]]]
    contextsForRequest: NotRequired[list[int]]
    attachments: NotRequired[list[dict[str, str]]]
    sources: NotRequired[list[dict[str, Any]]]
    searches: NotRequired[list[dict[str, Any]]]
    evidences: NotRequired[list[dict[str, str]]]
    guardrail: dict[str, Any] | None
    metadata: NotRequired[dict[str, Any]]
    status: str
    finishReason: str | None
    error: str | None
    agentVersion: int | None
    usageEstimated: bool
    costUsd: float | None
    firstTokenMs: int | None
    durationMs: int | None
    position: NotRequired[int]


class ExportedAction(TypedDict):
    id: str
    agentId: str
    messageId: str | None
    tool: str
    state: str
    hasContent: bool
    input: Any
    result: Any
    agentVersion: int | None
    createdAt: str
    settledAt: str | None
    decidedBy: NotRequired[str | None]
    reasons: NotRequired[list[dict[str, str]]]
    lookups: NotRequired[list[dict[str, Any]]]


class MetadataShape(TypedDict):
    agentVersion: str | None
    user: str | None


class TopicShape(TypedDict):
    id: str
    name: str


class ConversationShape(TypedDict):
    id: str
    agentId: str
    title: str
    createdAt: str
    updatedAt: str
    lastActivityAt: str
    userToken: str | None
    isFromDashboard: bool
    history: bool
    originalCreatedAt: str | None
    userEmailDigest: str | None
    messageCount: int
    totalInputTokens: int | None
    totalOutputTokens: int | None
    totalTokens: int | None
    totalTokenCount: int | None
    metadata: MetadataShape
    conversationMetadata: dict[str, str | None]
    topic: TopicShape | None
    resolution: str | None
    handover: str | None
    handoverCause: str | None
    handoverContact: str | None
    userClaims: dict[str, str] | None
    feedback: list[FeedbackShape] | None
    messages: NotRequired[list[MessageShape]]
    replacedMessages: NotRequired[list[MessageShape]]
    actions: NotRequired[list[ExportedAction]]
    handovers: NotRequired[list[dict[str, Any]]]


def timestamp(moment: datetime) -> str:
    """As `isoformat` writes it, with Z for UTC, in a third of the time."""
    return str(to_jsonable_python(moment))


def summary(
    conversation: Conversation, rated: Sequence[Message] | None = None
) -> ConversationShape:
    """With `rated`, it includes the feedback on those messages."""
    [shape] = _spelled(ConversationRecord, Conversation, [conversation])
    _describe(shape, conversation, vars(conversation))
    if rated is not None:
        shape["feedback"] = full(conversation, rated)["feedback"]
    return cast(ConversationShape, shape)


def full(
    conversation: Conversation,
    messages: Sequence[Message],
    *,
    with_feedback: bool = True,
    with_reasoning: bool = True,
    with_replaced: bool = True,
) -> ConversationShape:
    votes = [vote for message in messages if (vote := feedback_on(message))]
    tables = _table(messages, MESSAGE_FIELDS), _table(votes, VOTE_FIELDS)
    [shape] = of_each([conversation], *tables, with_reasoning=with_reasoning)
    if not with_feedback:
        shape["feedback"] = None
    if not with_replaced:
        shape.pop("replacedMessages", None)
    return shape


def of_each(
    conversations: Sequence[Conversation],
    messages: Table,
    votes: Table,
    *,
    with_reasoning: bool = True,
) -> list[ConversationShape]:
    """In full, from `MESSAGE_FIELDS` in order of conversation and age, and `VOTE_FIELDS`."""
    spelled = _messages(conversations, messages, with_reasoning)
    by_message = dict(zip(votes["message_id"], _votes(votes), strict=True))
    spans, start = {}, 0
    for key, count in Counter(messages["conversation_id"]).items():
        spans[key], start = range(start, start + count), start + count
    ids, replaced = messages["id"], messages["replaced"]
    counted = [messages[name] for name in summaries.COUNTED]

    shapes = _spelled(ConversationRecord, Conversation, conversations)
    for shape, conversation in zip(shapes, conversations, strict=True):
        span = spans.get(conversation.id, range(0))
        own = slice(span.start, span.stop)
        # Until the next sweep, the conversation's own figures include its expired messages.
        _describe(shape, conversation, summaries.counts(*[column[own] for column in counted]))
        shape["feedback"], shape["messages"] = [], []
        for position, place in enumerate(span):
            message, vote = spelled[place], by_message.get(ids[place])
            if replaced[place]:
                message["position"] = position
                shape.setdefault("replacedMessages", []).append(message)
            else:
                shape["messages"].append(message)
            if vote:
                vote |= _about(conversation, message["id"], message["model"])
                if replaced[place]:
                    vote["messagePosition"] = position
                shape["feedback"].append(vote)
    return cast(list[ConversationShape], shapes)


def _describe(shape: dict[str, Any], conversation: Conversation, figures: dict[str, Any]) -> None:
    topic, cached_at = conversation.shown_topic, conversation.cached_at
    shape["agentId"] = _as_text(conversation.agent_id)
    shape["title"] = conversation.shown_title
    shape["updatedAt"] = shape["lastActivityAt"]
    shape["isFromDashboard"] = conversation.from_dashboard
    shape["history"] = conversation.is_history
    shape["messageCount"] = figures["message_count"]
    shape["totalInputTokens"] = figures["input_tokens"]
    shape["totalOutputTokens"] = figures["output_tokens"]
    shape["totalTokens"] = shape["totalTokenCount"] = figures["total_tokens"]
    shape["metadata"] = {
        "agentVersion": str(figures["version"]) if figures["version"] else None,
        "user": shape["userToken"],
    }
    shape["conversationMetadata"] = {"cachedAt": cached_at and timestamp(cached_at)}
    shape["topic"] = topic and {"id": str(topic.pk), "name": str(topic)}
    shape["handover"] = conversation.shown_handover
    shape["handoverContact"] = conversation.shown_contact
    shape["userClaims"] = conversation.shown_claims
    shape["feedback"] = None


def feedback(conversation: Conversation, row: Feedback) -> FeedbackShape:
    [shape] = _votes(_table([row], VOTE_FIELDS))
    about = _about(conversation, row.message.external_id, row.message.model or None)
    return cast(FeedbackShape, shape | about)


def _votes(votes: Table) -> list[dict[str, Any]]:
    ids = [given or str(pk) for given, pk in zip(votes["imported_id"], votes["id"], strict=True)]
    return _rows({"id": ids, **_columns(FeedbackRecord, Feedback, votes)})


def _about(conversation: Conversation, message_id: str, model: str | None) -> dict[str, Any]:
    return {"agentId": _as_text(conversation.agent_id), "messageId": message_id, "model": model}


def of_message(
    conversation: Conversation, message: Message, with_reasoning: bool = True
) -> MessageShape:
    [shape] = _messages([conversation], _table([message], MESSAGE_FIELDS), with_reasoning)
    return cast(MessageShape, shape)


def _messages(
    conversations: Sequence[Conversation], messages: Table, with_reasoning: bool
) -> list[dict[str, Any]]:
    names, keys = {each.id: each.external_id for each in conversations}, messages["conversation_id"]
    columns = _columns(MessageRecord, Message, messages)
    shapes = _rows({**columns, "conversationId": [names[key] for key in keys]})
    for shape, key, stored in zip(shapes, keys, messages["parts"], strict=True):
        shape |= parts.spell(stored, with_reasoning=with_reasoning)
        if "attachments" in shape:
            files = [part for part in stored if part["type"] == "attachment"]
            for entry, file in zip(shape["attachments"], files, strict=True):
                if "key" in file:
                    entry["url"] = settings.PUBLIC_ORIGIN + store.address_of(key, file["key"])
    return shapes


def of_action(action: Any, *, for_team: bool) -> ExportedAction:
    shape = {
        "id": action.original_id,
        "agentId": str(action.agent_id),
        "state": action.state,
        "hasContent": action.written_at is not None,
        **_spelled(ActionRecord, type(action), [action])[0],
    }
    if for_team:
        shape |= {"reasons": action.reasons, "lookups": action.lookups}
    else:
        del shape["decidedBy"]
    return cast(ExportedAction, shape)


def _table(rows: Sequence[Model], names: Iterable[str]) -> Table:
    return {name: [*map(attrgetter(name), rows)] for name in names}


def _rows(table: Table) -> list[dict[str, Any]]:
    """Copying a dict and setting its values is quicker than building one, and many stay null."""
    blank = dict.fromkeys(table)
    rows = [blank.copy() for _ in next(iter(table.values()))]
    for key, column in table.items():
        if any(column) or column.count(None) < len(column):
            for row, value in zip(rows, column, strict=True):
                row[key] = value
    return rows


def _spelled(kind: type[Record], model: type[Model], rows: Sequence[Model]) -> list[dict[str, Any]]:
    return _rows(_columns(kind, model, _table(rows, _fields(kind))))


def _columns(kind: type[Record], model: type[Model], table: Table) -> Table:
    """Those that the record is linked to, under its keys and as JSON spells them."""
    return {
        key: spell(table[name]) if spell else table[name] for key, name, spell in _plan(kind, model)
    }


def _texts(column: Sequence[str | None]) -> list[str | None]:
    return [text or None for text in column]


def _numbers(column: Sequence[Decimal | None]) -> list[float | None]:
    return [None if number is None else float(number) for number in column]


_Spelling = Callable[[Sequence[Any]], Sequence[Any]]
_SPELLINGS: dict[str, _Spelling] = {
    "DateTimeField": to_jsonable_python,
    "DecimalField": _numbers,
    "CharField": _texts,
    "TextField": _texts,
}
_as_text = lru_cache(str)


@cache
def _plan(kind: type[Record], model: type[Model]) -> list[tuple[str, str, _Spelling | None]]:
    types = {link: model._meta.get_field(link.column).get_internal_type() for link in links(kind)}
    return [(link.key, link.column, _SPELLINGS.get(name)) for link, name in types.items()]
