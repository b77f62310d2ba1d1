"""One conversation of an export, ours or Agent Studio's."""

from datetime import UTC, datetime
from decimal import Decimal
from typing import Annotated, Any, Literal

from django.utils import timezone
from pydantic import AfterValidator, BaseModel, ConfigDict, Field
from pydantic.alias_generators import to_camel

from agents.engine.messages import Part, Reasoning, StepStart, Text, ToolUse


def _aware_and_past(moment: datetime) -> datetime:
    """A time in the future would outlast retention."""
    return min(moment.replace(tzinfo=moment.tzinfo or UTC), timezone.now())


Moment = Annotated[datetime, AfterValidator(_aware_and_past)]
Identifier = Annotated[str, Field(min_length=1, max_length=128)]
Count = Annotated[int, Field(ge=0, le=2**31 - 1)]


class Record(BaseModel):
    model_config = ConfigDict(
        alias_generator=to_camel, validate_by_name=True, coerce_numbers_to_str=True
    )


class PartRecord(Record):
    type: str
    text: str = ""
    tool_call_id: str = ""
    tool_name: str = ""
    args: Any = None
    output: Any = None


class MessageRecord(Record):
    id: Identifier
    role: Literal["user", "assistant"]
    parts: list[PartRecord] | None = None
    content: str | None = None
    created_at: Moment | None = None
    updated_at: Moment | None = None
    turn_context: dict[str, str] | None = None
    model: Annotated[str, Field(max_length=200)] | None = None
    input_tokens: Count | None = None
    output_tokens: Count | None = None
    is_cache_hit: bool | None = None
    status: Literal["complete", "interrupted", "failed", "streaming"] | None = None
    finish_reason: Annotated[str, Field(max_length=16)] | None = None
    error: str | None = None
    agent_version: Count | None = None
    usage_estimated: bool | None = None
    cost_usd: Annotated[Decimal, Field(ge=0, lt=10**5)] | None = None
    first_token_ms: Count | None = None
    duration_ms: Count | None = None

    def read_parts(self) -> list[Part]:
        parts: list[Part] = []
        calls: dict[str, ToolUse] = {}
        for part in self.parts or []:
            if part.type == "text":
                parts.append(Text(text=part.text))
            elif part.type == "reasoning":
                parts.append(Reasoning(text=part.text))
            elif part.type == "start-step":
                parts.append(StepStart())
            elif part.type == "tool-call":
                use = ToolUse(call_id=part.tool_call_id, name=part.tool_name, input=part.args)
                parts.append(calls.setdefault(use.call_id, use))
            elif part.type == "tool-result" and (called := calls.get(part.tool_call_id)):
                output = part.output if isinstance(part.output, dict) else {"value": part.output}
                called.state = "error" if str(output.get("type")).startswith("error") else "done"
                called.output = output.get("value", output)
        return [Text(text=self.content)] if self.content and not parts else parts


class FeedbackRecord(Record):
    message_id: str
    vote: Annotated[int, Field(ge=0, le=1)]
    tags: list[str] | None = None
    notes: str | None = None
    created_at: Moment | None = None


class MetadataRecord(Record):
    user: Annotated[str, Field(max_length=255)] | None = None


class ConversationRecord(Record):
    id: Identifier
    created_at: Moment
    messages: list[MessageRecord]
    replaced_messages: list[MessageRecord] | None = None
    title: str | None = None
    user_token: Annotated[str, Field(max_length=255)] | None = None
    metadata: MetadataRecord | None = None
    is_from_dashboard: bool | None = None
    feedback: list[FeedbackRecord] | None = None
