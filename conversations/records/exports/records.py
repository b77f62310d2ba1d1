"""One conversation of an export, ours or Agent Studio's.

A field marked with a `Column` is exported from that column and imported into it.
"""

from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from functools import cache
from typing import Annotated, Any, Literal

from django.utils import timezone
from pydantic import AfterValidator, Field, StringConstraints
from typing_extensions import TypedDict

from agents.engine.messages import (
    Context,
    Guarded,
    Metadata,
    Part,
    Search,
    Source,
    SourceList,
    StepStart,
    Text,
    new_id,
)
from conversations.records.exports.parts import (
    AttachmentRecord,
    ContextRecord,
    Count,
    EvidenceRecord,
    GuardrailRecord,
    PartRecord,
    SearchRecord,
    SourceRecord,
    read_listed,
)
from conversations.records.exports.tolerance import Item, Record


@dataclass(frozen=True)
class Column:
    # Where it differs from the field's.
    name: str = ""


@dataclass(frozen=True)
class Link:
    key: str
    field: str
    column: str


@cache
def links(kind: type[Record]) -> list[Link]:
    return [
        Link(str(field.alias), name, mark.name or name)
        for name, field in kind.model_fields.items()
        for mark in field.metadata
        if isinstance(mark, Column)
    ]


def columns(record: Record) -> dict[str, Any]:
    """What it gives its row. The other columns keep their defaults."""
    values = ((link.column, getattr(record, link.field)) for link in links(type(record)))
    return {column: value for column, value in values if value is not None}


def _aware_and_past(moment: datetime) -> datetime:
    """A time in the future would outlast retention."""
    past = min(moment.replace(tzinfo=moment.tzinfo or UTC), timezone.now())
    try:
        return past.astimezone(UTC)
    except OverflowError:
        raise ValueError("It is before the year 1") from None


Moment = Annotated[datetime, AfterValidator(_aware_and_past)]
Identifier = Annotated[str, Field(min_length=1, max_length=128)]
UserId = Annotated[str, Field(max_length=255)]
_DIGEST = "^[0-9a-f]{64}$"
_Member = Annotated[str, Field(max_length=254)]
_Label = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=40)]
_Resolution = Literal["confirmed", "assumed", "unresolved", "handed_over"]
_HandoverCause = Literal[
    "button", "words", "agent", "api", "stepped_in", "api_reply", "draft", "email"
]


class EmailRecord(TypedDict, total=False):
    # Of a user's mail. `whole` has the quoted history and the signature too.
    subject: str
    whole: str
    # Of the address that it came from, as a conversation's `userEmailDigest` is.
    senderDigest: Annotated[str, Field(pattern=_DIGEST)]
    # What the team should know of it, in sentences of Greenroom's own.
    notes: list[str]
    # Of a reply.
    delivery: Literal["draft", "waiting", "sent", "failed", "undelivered"]


class MessageRecord(Item):
    NOUN = "message"
    DERIVED = {"conversationId"}

    id: Annotated[Identifier, Column("external_id")] = Field(
        default_factory=lambda: new_id("alg_msg_")
    )
    role: Annotated[Literal["user", "assistant"], Column()]
    created_at: Annotated[Moment | None, Column()] = None
    updated_at: Annotated[Moment | None, Column()] = None
    author: Annotated[Literal["human"] | None, Column()] = None
    author_name: Annotated[str | None, Field(max_length=100), Column()] = None
    has_content: Annotated[bool | None, Column()] = None
    spoken: Annotated[bool | None, Column()] = None
    unprompted: Annotated[bool | None, Column()] = None
    turn_context: Annotated[dict[str, str] | None, Column()] = None
    suggestions: Annotated[list[str] | None, Column()] = None
    unsourced: Annotated[list[str] | None, Column()] = None
    email: Annotated[EmailRecord | None, Column()] = None
    model: Annotated[str | None, Field(max_length=200), Column()] = None
    input_tokens: Annotated[Count | None, Column()] = None
    output_tokens: Annotated[Count | None, Column()] = None
    is_cache_hit: Annotated[bool | None, Column("cached")] = None
    status: Annotated[
        Literal["complete", "interrupted", "failed", "streaming"] | None, Column()
    ] = None
    finish_reason: Annotated[str | None, Field(max_length=16), Column("ending")] = None
    error: Annotated[str | None, Column()] = None
    agent_version: Annotated[Count | None, Column("version")] = None
    usage_estimated: Annotated[bool | None, Column()] = None
    cost_usd: Annotated[Decimal | None, Field(ge=0, lt=10**5), Column("cost")] = None
    first_token_ms: Annotated[Count | None, Column()] = None
    duration_ms: Annotated[Count | None, Column()] = None
    # Of a replaced message: its place among all of them.
    position: Count | None = None

    parts: list[PartRecord] | None = None
    content: str | None = None
    attachments: list[AttachmentRecord] = []
    contexts: list[ContextRecord] = []
    contexts_for_request: set[int] = set()
    sources: list[SourceRecord] = []
    searches: list[SearchRecord] = []
    evidences: list[EvidenceRecord] = []
    guardrail: GuardrailRecord | None = None
    metadata: dict[str, Any] | None = None

    @classmethod
    def respelled(cls, raw: dict[str, Any]) -> dict[str, Any]:
        """Chiefly the AI SDK's messages."""
        raw = dict(raw)
        if isinstance(raw.get("role"), str):
            raw["role"] = raw["role"].strip().lower()
        if isinstance(raw.get("content"), list) and not raw.get("parts"):
            raw["parts"] = raw.pop("content")
        if isinstance(raw.get("toolInvocations"), list):
            calls = raw.pop("toolInvocations")
            raw["parts"] = raw.get("parts") or [
                {"type": "tool-invocation", "toolInvocation": call} for call in calls
            ]
        if isinstance(given := raw.get("metadata"), dict):
            ours = {key: given[key] for key in ("turnContext", "spoken") if key in given}
            raw = ours | raw | {"metadata": {k: v for k, v in given.items() if k not in ours}}
        return raw

    @classmethod
    def unreadable(cls, raw: dict[str, Any]) -> str:
        role = raw.get("role")
        known = role in ("system", "developer", "tool")
        return f"{role} message" if known else super().unreadable(raw)

    def read_parts(self) -> list[Part]:
        return parts_of(self)


class FeedbackRecord(Item):
    NOUN = "vote"
    DERIVED = {"agentId", "model"}

    id: Identifier | None = None
    message_id: str
    # Of a replaced message, whose ID a later answer may share.
    message_position: Count | None = None
    vote: Annotated[int, Field(ge=0, le=1), Column()]
    tags: Annotated[list[str] | None, Column()] = None
    notes: Annotated[str | None, Column()] = None
    created_at: Annotated[Moment | None, Column()] = None
    updated_at: Annotated[Moment | None, Column()] = None


class MetadataRecord(Record):
    DERIVED = {"agentVersion"}
    VITAL = {"user"}

    user: UserId | None = None


class CacheRecord(Record):
    cached_at: Moment | None = None


class NoteRecord(Item):
    NOUN = "note"

    text: Annotated[str, Field(min_length=1)]
    created_at: Moment | None = None
    # A member's email address.
    author: _Member | None = None
    author_name: _Member | None = None


class ReviewRecord(Record):
    state: Literal["new", "attention", "reviewed"] | None = None
    # A member's email address.
    assignee: _Member | None = None
    # A reviewer's own choice.
    resolution: _Resolution | None = None
    labels: Annotated[list[_Label], Field(max_length=1000)] = []
    notes: list[NoteRecord] = []


class ReasonRecord(Item):
    NOUN = "rule"

    rule: str
    message: str = ""


class LookupRecord(Item):
    NOUN = "lookup"

    tool: str
    input: Any = None
    result: Any = None


class ActionRecord(Item):
    NOUN = "action"
    DERIVED = {"agentId"}

    id: Identifier | None = None
    # Of the user's message that led to it.
    message_id: Annotated[Identifier | None, Column("question_id")] = None
    tool: Annotated[str, Field(min_length=1, max_length=64), Column()]
    state: Literal["refused", "waiting", "declined", "expired", "sent", "done", "failed", "unknown"]
    has_content: bool = True
    input: Annotated[Any, Column()] = None
    result: Annotated[Any, Column()] = None
    agent_version: Annotated[Count | None, Column("version")] = None
    created_at: Annotated[Moment, Column()]
    settled_at: Annotated[Moment | None, Column()] = None
    # These three are for the team alone.
    decided_by: Annotated[str | None, Field(max_length=300), Column()] = None
    reasons: list[ReasonRecord] = []
    lookups: list[LookupRecord] = []


class EpisodeRecord(Item):
    NOUN = "handover"

    began_at: Annotated[Moment, Column()]
    asked: Annotated[bool, Column()] = True
    replied_at: Annotated[Moment | None, Column()] = None
    rating: Annotated[int | None, Field(ge=1, le=5), Column()] = None
    # Redaction may have made it longer than a user can.
    comment: Annotated[str | None, Field(max_length=10_000)] = None
    commented_at: Moment | None = None


class ConversationRecord(Record):
    DERIVED = {
        *("agentId", "updatedAt", "messageCount", "topic"),
        *("totalInputTokens", "totalOutputTokens", "totalTokens", "totalTokenCount"),
    }
    # Without its owner, a conversation would be open to others and missed by an erasure.
    # History that lost its mark would enter the figures.
    VITAL = {"user_token", "user_email_digest", "metadata", "history"}

    id: Annotated[Identifier, Column("external_id")]
    created_at: Annotated[Moment, Column()]
    last_activity_at: Annotated[Moment | None, Column("last_message_at")] = None
    user_token: Annotated[UserId | None, Column("user_id")] = None
    history: bool | None = None
    original_created_at: Annotated[Moment | None, Column()] = None
    user_email_digest: Annotated[str | None, Field(pattern=_DIGEST), Column()] = None
    messages: list[MessageRecord]
    replaced_messages: list[MessageRecord] | None = None
    title: str | None = None
    metadata: MetadataRecord | None = None
    # It stands until the conversation has been analysed here.
    resolution: Annotated[_Resolution | None, Column()] = None
    conversation_metadata: CacheRecord | None = None
    handover: Literal["waiting", "active", "closed"] | None = None
    handover_cause: Annotated[_HandoverCause | None, Column()] = None
    handover_contact: Annotated[str | None, Field(max_length=200)] = None
    user_claims: dict[str, Any] | None = None
    is_from_dashboard: bool | None = None
    feedback: list[FeedbackRecord] | None = None
    review: ReviewRecord | None = None
    actions: list[ActionRecord] = []
    handovers: list[EpisodeRecord] = []


def parts_of(message: MessageRecord) -> list[Part]:
    parts = list(read_listed(message.parts or []))
    if message.content and not any(isinstance(part, Text) for part in parts):
        parts.append(Text(text=message.content))
    if message.role == "assistant" and parts and not isinstance(parts[0], StepStart):
        parts.insert(0, StepStart())
    parts += [each.as_part() for each in message.attachments]
    parts += [
        Context(context=context, for_request=position in message.contexts_for_request)
        for position, context in enumerate(message.contexts)
    ]
    if message.metadata:
        parts.append(Metadata(values=message.metadata))
    if (outcome := message.guardrail) and outcome.blocked:
        parts.append(Guarded(category=outcome.category, scope=outcome.guardrail_type or "input"))
    sources = [Source(**each.model_dump()) for each in message.sources]
    sources = sources or [each.as_source() for each in message.evidences]
    searches = [Search(**each.model_dump()) for each in message.searches]
    if sources or searches:
        parts.append(SourceList(sources=sources, searches=searches or None))
    return parts
