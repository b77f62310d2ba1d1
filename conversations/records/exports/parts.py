"""A message's parts as a file spells them, both ways.

Algolia's clients refuse a type of part that they do not know, so contexts, attachments and sources
stand beside `parts`. Agent Studio's spelling is written; the AI SDK's is read as well.
"""

from collections.abc import Iterator
from functools import cache
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field
from pydantic.alias_generators import to_camel

from agents.engine.messages import (
    Attachment,
    Context,
    Part,
    Reasoning,
    SentFile,
    Source,
    StepStart,
    Text,
    ToolUse,
)
from agents.engine.sources import MARKER, evidence
from conversations.records.exports.tolerance import Item, Record, named


def _usable_context(given: dict[str, Any]) -> dict[str, Any]:
    """A wrong one would fail every later turn of its conversation."""
    # It needs Django's models, and records can be imported before those are loaded.
    from agents.knowledge.context import ConversationContext

    return Context.of(ConversationContext.model_validate(given)).context


ContextRecord = Annotated[dict[str, Any], AfterValidator(_usable_context)]
Count = Annotated[int, Field(ge=0, le=2**31 - 1)]
Stored = list[dict[str, Any]]
_camel = cache(to_camel)

_TOOL_STATES: dict[str, Literal["approval", "done", "error"]] = {
    "approval-requested": "approval",
    "output-available": "done",
    "result": "done",
    "output-error": "error",
    "output-denied": "error",
}


def spell(stored: Stored, *, with_reasoning: bool = True) -> dict[str, Any]:
    """The fields of a message that hold its parts."""
    fields: dict[str, Any] = {"parts": [], "guardrail": None}
    for part in stored:
        match part["type"]:
            case "text":
                fields["parts"].append({"type": "text", "text": part["text"]})
            case "reasoning" if with_reasoning:
                fields["parts"].append({"type": "reasoning", "text": part["text"]})
            # The first step goes without saying.
            case "step-start" if fields["parts"]:
                fields["parts"].append({"type": "start-step"})
            case "tool":
                fields["parts"] += _spell_tool(part)
            case "context":
                contexts = fields.setdefault("contexts", [])
                if part.get("for_request"):
                    fields.setdefault("contextsForRequest", []).append(len(contexts))
                contexts.append(part["context"])
            case "metadata":
                fields["metadata"] = part["values"]
            case "attachment":
                attachment = {"name": part["name"], "mediaType": part["media_type"]}
                fields.setdefault("attachments", []).append(attachment)
            # What was withheld stays in the dashboard, since a file or a reply may reach the user.
            case "guardrail" if part["blocked"]:
                outcome = {"category": part["category"], "guardrailType": part["scope"]}
                fields["guardrail"] = {"blocked": True, **outcome}
            case "sources":
                if searches := part.get("searches"):
                    fields.setdefault("searches", []).extend(searches)
                for source in part["sources"]:
                    spelled = {_camel(name): value for name, value in source.items()}
                    fields.setdefault("sources", []).append(spelled)
                    if source["cited"]:
                        cited = evidence(source["number"], source["url"], source["text"])
                        fields.setdefault("evidences", []).append(cited)
    return fields


def _spell_tool(part: dict[str, Any]) -> Iterator[dict[str, Any]]:
    identity = {"toolCallId": part["call_id"], "toolName": part["name"]}
    call = {"type": "tool-call", **identity, "args": part.get("input", {})}
    if part.get("by_client"):
        call["byClient"] = True
    if part["state"] == "approval":
        call["requiresApproval"] = True
    if "duration_ms" in part:
        call["durationMs"] = part["duration_ms"]
    if "outcome" in part:
        call["outcome"] = part["outcome"]
    if "provider_options" in part:
        call["providerOptions"] = part["provider_options"]
    yield call
    if part["state"] == "approval":
        yield {"type": "tool-approval-request", **identity, "args": call["args"]}
    if part["state"] in {"done", "error"}:
        value = part.get("output", "")
        form = "text" if isinstance(value, str) else "json"
        form = f"error-{form}" if part["state"] == "error" else form
        yield {"type": "tool-result", **identity, "output": {"type": form, "value": value}}


def _is_known(kind: object) -> bool:
    plain = ("text", "reasoning", "start", "start-step", "step-start", "context", "file")
    return kind in plain or _is_tool(kind)


def _is_tool(kind: object) -> bool:
    return isinstance(kind, str) and (kind.startswith("tool-") or kind == "dynamic-tool")


class PartRecord(Item):
    NOUN = "part"

    type: str
    text: str = ""
    tool_call_id: str = ""
    tool_name: str = ""
    args: Any = None
    output: Any = None
    by_client: bool = False
    requires_approval: bool = False
    duration_ms: Count | None = None
    provider_options: dict[str, Any] | None = None
    outcome: Literal["refused", "waiting", "unsent", "unknown"] | None = None
    # The AI SDK's.
    state: str = ""
    error_text: str = ""
    context: ContextRecord | None = None
    filename: str = ""
    media_type: str = ""

    @classmethod
    def respelled(cls, raw: dict[str, Any]) -> dict[str, Any]:
        raw = dict(raw)
        if isinstance(raw.get("toolInvocation"), dict):
            raw |= raw.pop("toolInvocation")
            raw.pop("step", None)
        theirs = {"input": "args", "result": "output", "reasoning": "text", "mimeType": "mediaType"}
        return {theirs.get(key, key): value for key, value in raw.items()}

    @classmethod
    def unreadable(cls, raw: dict[str, Any]) -> str:
        kind = raw.get("type")
        return super().unreadable(raw) if _is_known(kind) else f"unknown {named(kind, 'part')}"

    def model_post_init(self, _: Any, /) -> None:
        # An "after" validator would run outside the one that skips a wrong item.
        if not _is_known(self.type) or (_is_tool(self.type) and not self.tool_call_id):
            raise ValueError("It is not a kind of part that a message holds")


class AttachmentRecord(Item):
    NOUN = "attachment"

    name: str = ""
    media_type: str = ""
    url: str = ""
    # A `data:` URL. A conversation has it once for each file.
    data: str = ""

    def as_part(self) -> Attachment:
        sent = SentFile(url=self.url, content=self.data) if self.url or self.data else None
        return Attachment(name=self.name, media_type=self.media_type, sent=sent)


class SourceRecord(Item):
    NOUN = "source"

    number: Count
    url: str
    title: str
    text: str
    document_id: str = ""
    chunk_id: str = ""
    retrieved: bool = False
    cited: bool = False


class SearchRecord(Item):
    """A search that was made before the model was called."""

    NOUN = "search"

    index: str
    found: Count = 0
    error: str | None = None
    failed: bool = False
    answerable: bool | None = None


class GuardrailRecord(Record):
    blocked: bool = True
    category: str
    guardrail_type: Literal["input", "output"] | None = None


class EvidenceRecord(Item):
    """A cited source in Zeta Alpha's shape, which is all that the first release exported."""

    NOUN = "evidence"

    document_hit_url: str
    text_extract: str = ""
    anchor_text: str = Field(pattern=f"^{MARKER.pattern}$")

    def as_source(self) -> Source:
        number, url = int(self.anchor_text.strip("[]")), self.document_hit_url
        return Source(number=number, url=url, title=url, text=self.text_extract, cited=True)


def read_listed(records: list[PartRecord]) -> Iterator[Part]:
    calls: dict[str, ToolUse] = {}
    for record in records:
        match record.type:
            case "text":
                yield Text(text=record.text)
            case "reasoning":
                yield Reasoning(text=record.text)
            case "start-step" | "step-start":
                yield StepStart()
            case "context" if record.context is not None:
                yield Context(context=record.context)
            case "file":
                yield Attachment(name=record.filename, media_type=record.media_type)
            case "tool-result" | "tool-approval-request" if record.tool_call_id in calls:
                _settle(calls[record.tool_call_id], record)
            case kind if _is_tool(kind):
                # Some providers number each step's calls afresh: a result is the latest call's.
                use = calls[record.tool_call_id] = _read_call(record)
                _settle(use, record)
                yield use


def _read_call(record: PartRecord) -> ToolUse:
    named_by_type = "tool_name" not in record.model_fields_set
    return ToolUse(
        call_id=record.tool_call_id,
        name=record.type.removeprefix("tool-") if named_by_type else record.tool_name,
        input=record.args,
        by_client=record.by_client,
        duration_ms=record.duration_ms,
        provider_options=record.provider_options,
        outcome=record.outcome,
    )


def _settle(use: ToolUse, record: PartRecord) -> None:
    if record.type == "tool-result":
        output = record.output if isinstance(record.output, dict) else {"value": record.output}
        use.state = "error" if str(output.get("type")).startswith("error") else "done"
        use.output = output.get("value", output)
    elif record.requires_approval or record.type == "tool-approval-request":
        use.state = "approval"
    elif record.state in _TOOL_STATES:
        use.state, use.output = _TOOL_STATES[record.state], record.error_text or record.output
    elif record.output is not None:
        use.state, use.output = "done", record.output
