"""Reads a completion request. Both versions' message shapes are accepted in both modes."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import AliasChoices, Field

from agents.drafts.editing import DefinitionChanges
from agents.engine.messages import ChatMessage, Context, Part, Reasoning, StepStart, Text, ToolUse
from agents.knowledge.context import ConversationContext
from agents.tools.config import SearchFilters
from conversations.turns import turn_context
from conversations.turns.request import MAX_MESSAGES
from dashboard.errors import Invalid, Location
from dashboard.validation import Payload, validate

Identifier = Annotated[str, Field(max_length=128)]


class ClientMessage(Payload):
    id: Identifier | None = None
    role: Literal["user", "assistant"]
    content: str | None = None
    parts: list[dict[str, Any]] | None = None
    metadata: Any = Field(None, description="Its `turnContext` is context for this turn.")
    content_parts: list[dict[str, Any]] | None = Field(None, validation_alias="content_parts")
    annotations: list[Any] | None = None
    tool_invocations: list[dict[str, Any]] | None = None


class SearchOverrides(SearchFilters):
    """Only these may come from a request, because search keys are public."""

    restrict_searchable_attributes: list[str] | None = None
    distinct: bool | int | None = None
    user_token: str | None = None
    enable_personalization: bool | None = None
    personalization_impact: int | None = None
    optional_filters: Any = None


class AlgoliaOptions(Payload):
    search_parameters: dict[str, SearchOverrides] | None = Field(None, description="By index.")


class Decision(Payload):
    approved: bool


class CompletionRequest(Payload):
    algolia: AlgoliaOptions | None = None
    tool_approvals: dict[str, Decision] | None = Field(None, description="By tool call ID.")
    conversation_context: ConversationContext | None = Field(
        None, validation_alias=AliasChoices("conversation_context", "conversationContext")
    )
    id: Identifier | None = Field(None, description="With an `id` on every message, it is stored.")
    messages: list[ClientMessage] = Field(min_length=1, max_length=MAX_MESSAGES)
    trigger: str | None = None
    configuration: DefinitionChanges | None = Field(None, description="Needs `editSettings`.")

    def chat_messages(self) -> list[ChatMessage]:
        messages = [_message(m, ("messages", position)) for position, m in enumerate(self.messages)]
        ids = [message.id for message in messages if message.id]
        if len(ids) != len(set(ids)):
            raise Invalid.field("messages", message="Two messages have the same id.")
        last = messages[-1]
        goes_on = any(isinstance(part, ToolUse) for part in last.parts)
        if not goes_on and (last.role != "user" or not last.text.strip()):
            message = "The last message must be the user's, with text, or hold a tool's result."
            raise Invalid.field("messages", len(messages) - 1, message=message)
        questions = [message for message in messages if message.role == "user"]
        if self.conversation_context and questions:
            questions[-1].parts.append(Context.of(self.conversation_context, for_request=True))
        return messages

    def search_parameters(self) -> dict[str, dict[str, Any]]:
        overrides = (self.algolia and self.algolia.search_parameters) or {}
        return {
            index: each.model_dump(by_alias=True, exclude_none=True)
            for index, each in overrides.items()
        }

    def decisions(self) -> dict[str, bool]:
        return {call_id: each.approved for call_id, each in (self.tool_approvals or {}).items()}


class _TextPart(Payload):
    text: str


class _ReasoningPart(Payload):
    text: str = ""
    reasoning: str = ""


class _ToolPart(Payload):
    """Version 5's tool part, or version 4's invocation."""

    tool_call_id: Annotated[str, Field(min_length=1, max_length=2048)]
    tool_name: Identifier | None = None
    state: str | None = None
    input: Any = None
    args: Any = None
    output: Any = None
    result: Any = None
    error_text: str | None = None


def _message(message: ClientMessage, loc: Location) -> ChatMessage:
    parts = list(_parts(message, loc))
    if message.content and not any(isinstance(part, Text) for part in parts):
        parts.append(Text(text=message.content))
    if message.role == "assistant":
        return ChatMessage(id=message.id or "", role="assistant", parts=parts)
    return ChatMessage(
        id=message.id or "",
        role="user",
        spoken=isinstance(message.metadata, dict) and message.metadata.get("spoken") is True,
        parts=[part for part in parts if isinstance(part, Text | Context)],
        turn_context=_turn_context(message, loc),
    )


def _parts(message: ClientMessage, loc: Location) -> Iterator[Part]:
    for position, part in enumerate([*(message.parts or []), *(message.content_parts or [])]):
        here = (*loc, "parts", position)
        kind = part.get("type", "text" if "text" in part else "")
        if kind == "text":
            yield Text(text=validate(_TextPart, part, here).text)
        elif kind == "reasoning":
            reasoning = validate(_ReasoningPart, part, here)
            yield Reasoning(text=reasoning.text or reasoning.reasoning)
        elif kind == "context":
            yield Context.of(validate(ConversationContext, part.get("context"), (*here, "context")))
        elif kind == "step-start":
            yield StepStart()
        elif kind == "tool-invocation" and "toolInvocation" in part:
            yield _tool_use(part["toolInvocation"], "", here)
        elif isinstance(kind, str) and (kind.startswith("tool-") or kind == "dynamic-tool"):
            yield _tool_use(part, kind.removeprefix("tool-"), here)
    if not message.parts:
        for position, invocation in enumerate(message.tool_invocations or []):
            yield _tool_use(invocation, "", (*loc, "toolInvocations", position))


def _tool_use(raw: Any, name: str, loc: Location) -> ToolUse:
    part = validate(_ToolPart, raw, loc)
    given = part.model_fields_set
    use = ToolUse(
        call_id=part.tool_call_id,
        name=part.tool_name or name,
        input=part.input if "input" in given else part.args,
    )
    if part.state == "output-error":
        use.state, use.output = "error", part.error_text or "The tool failed."
    elif part.state in {"output-available", "result"} or (
        not part.state and given & {"output", "result"}
    ):
        use.state, use.output = "done", part.output if "output" in given else part.result
    return use


def _turn_context(message: ClientMessage, loc: Location) -> dict[str, str] | None:
    annotations = [
        each
        for each in message.annotations or []
        if isinstance(each, dict) and each.get("type") == "turn-context"
    ]
    if len(annotations) > 1:
        text = "A message has at most one turn-context annotation."
        turn_context.refuse("duplicate", text, (*loc, "annotations"))
    if isinstance(message.metadata, dict) and message.metadata.get("turnContext") is not None:
        return turn_context.checked(
            message.metadata["turnContext"], (*loc, "metadata", "turnContext")
        )
    if annotations:
        return turn_context.checked(_annotated(annotations[0]), (*loc, "annotations"))
    return None


def _annotated(annotation: dict[str, Any]) -> Any:
    """Algolia does not say which key of the annotation holds the context, so the likely ones work."""
    for key in ("turnContext", "context", "value", "data"):
        if key in annotation:
            return annotation[key]
    return {key: value for key, value in annotation.items() if key != "type"}
