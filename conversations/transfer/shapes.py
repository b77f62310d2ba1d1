"""Conversations as JSON, the way Agent Studio's API spells them. Exports use the same shape.

These are plain functions because an export runs them millions of times. The TypedDicts give the
API its description.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any, NotRequired

from typing_extensions import TypedDict

from agents.engine.messages import Source
from agents.engine.sources import evidences
from conversations.models import Conversation, Feedback, Message
from conversations.transcripts import feedback_on


class FeedbackShape(TypedDict):
    id: str
    agentId: str
    messageId: str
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
    parts: list[dict[str, Any]]
    turnContext: dict[str, str] | None
    createdAt: str
    updatedAt: str
    model: str | None
    inputTokens: int | None
    outputTokens: int | None
    isCacheHit: bool
    contexts: NotRequired[list[dict[str, Any]]]
    evidences: NotRequired[list[dict[str, str]]]
    status: str
    finishReason: str | None
    error: str | None
    agentVersion: int | None
    usageEstimated: bool
    costUsd: float | None
    firstTokenMs: int | None
    durationMs: int | None


class MetadataShape(TypedDict):
    agentVersion: str | None
    user: str | None


class ConversationShape(TypedDict):
    id: str
    agentId: str
    title: str
    createdAt: str
    updatedAt: str
    lastActivityAt: str
    userToken: str | None
    isFromDashboard: bool
    messageCount: int
    totalInputTokens: int
    totalOutputTokens: int
    totalTokens: int
    totalTokenCount: int
    metadata: MetadataShape
    feedback: list[FeedbackShape] | None
    messages: NotRequired[list[MessageShape]]
    replacedMessages: NotRequired[list[MessageShape]]


def timestamp(moment: datetime) -> str:
    return moment.isoformat().replace("+00:00", "Z")


def summary(
    conversation: Conversation, rated: Sequence[Message] | None = None
) -> ConversationShape:
    """With `rated`, it includes the feedback on those messages."""
    active = timestamp(conversation.last_message_at)
    return {
        "id": conversation.external_id,
        "agentId": str(conversation.agent_id),
        "title": conversation.shown_title,
        "createdAt": timestamp(conversation.created_at),
        "updatedAt": active,
        "lastActivityAt": active,
        "userToken": conversation.user_id or None,
        "isFromDashboard": conversation.from_dashboard,
        "messageCount": conversation.message_count,
        "totalInputTokens": conversation.input_tokens,
        "totalOutputTokens": conversation.output_tokens,
        "totalTokens": conversation.total_tokens,
        "totalTokenCount": conversation.total_tokens,
        "metadata": {
            "agentVersion": str(conversation.version) if conversation.version else None,
            "user": conversation.user_id or None,
        },
        "feedback": None
        if rated is None
        else [feedback(conversation, f) for message in rated if (f := feedback_on(message))],
    }


def full(
    conversation: Conversation,
    messages: Sequence[Message],
    *,
    with_feedback: bool = True,
    with_reasoning: bool = True,
    with_replaced: bool = True,
) -> ConversationShape:
    shape = summary(conversation, messages if with_feedback else None)
    shape["messages"] = [
        _message(conversation, m, with_reasoning) for m in messages if not m.replaced
    ]
    shape["messageCount"] = len(shape["messages"])
    if with_replaced and (replaced := [m for m in messages if m.replaced]):
        shape["replacedMessages"] = [_message(conversation, m, with_reasoning) for m in replaced]
    return shape


def feedback(conversation: Conversation, row: Feedback) -> FeedbackShape:
    return {
        "id": str(row.pk),
        "agentId": str(conversation.agent_id),
        "messageId": row.message.external_id,
        "vote": row.vote,
        "tags": row.tags,
        "notes": row.notes or None,
        "model": row.message.model or None,
        "createdAt": timestamp(row.created_at),
        "updatedAt": timestamp(row.updated_at),
    }


def _message(conversation: Conversation, message: Message, with_reasoning: bool) -> MessageShape:
    shape: MessageShape = {
        "id": message.external_id,
        "conversationId": conversation.external_id,
        "role": message.role,
        "parts": list(_parts(message, with_reasoning)),
        "turnContext": message.turn_context,
        "createdAt": timestamp(message.created_at),
        "updatedAt": timestamp(message.updated_at),
        "model": message.model or None,
        "inputTokens": message.input_tokens,
        "outputTokens": message.output_tokens,
        "isCacheHit": message.cached,
        "status": message.status,
        "finishReason": message.ending or None,
        "error": message.error or None,
        "agentVersion": message.version,
        "usageEstimated": message.usage_estimated,
        "costUsd": None if message.cost is None else float(message.cost),
        "firstTokenMs": message.first_token_ms,
        "durationMs": message.duration_ms,
    }
    # Not among the parts: Algolia's clients refuse a type of part that they do not know.
    if contexts := [part["context"] for part in message.parts if part["type"] == "context"]:
        shape["contexts"] = contexts
    if cited := message.cited:
        shape["evidences"] = evidences(Source(**source) for source in cited)
    return shape


def _parts(message: Message, with_reasoning: bool) -> Iterator[dict[str, Any]]:
    for position, part in enumerate(message.parts):
        kind = part["type"]
        if kind == "text" or (kind == "reasoning" and with_reasoning):
            yield {"type": kind, "text": part["text"]}
        elif kind == "step-start" and position:
            yield {"type": "start-step"}
        elif kind == "tool":
            call = {"toolCallId": part["call_id"], "toolName": part["name"]}
            yield {"type": "tool-call", **call, "args": part.get("input", {})}
            if part["state"] in {"done", "error"}:
                value = part.get("output", "")
                form = "text" if isinstance(value, str) else "json"
                form = f"error-{form}" if part["state"] == "error" else form
                yield {"type": "tool-result", **call, "output": {"type": form, "value": value}}
