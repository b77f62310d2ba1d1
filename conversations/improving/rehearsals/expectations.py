"""What a check may expect of an answer."""

from collections.abc import Iterator, Sequence
from typing import Literal, Self

from pydantic import Field, model_validator

from agents.engine.answer import Answer
from agents.engine.messages import Part, ToolUse
from agents.engine.sources import listed_in, searches_in
from agents.tools import search
from agents.tools.config import StoredTool
from agents.tools.search_names import name_among_several
from dashboard.language.plain import as_read, folded
from dashboard.validation import Payload

LABELS = {
    "contains": "Must contain",
    "not_contains": "Must not contain",
    "calls_tool": "Calls the tool",
    "cites": "Cites the document",
    "max_sources": "Cites at most this many sources",
    "max_tokens": "Is under this many tokens",
    "criterion": "Meets the criterion",
}


class Expectation(Payload):
    type: Literal[
        "contains", "not_contains", "calls_tool", "cites", "max_sources", "max_tokens", "criterion"
    ]
    value: str | int = Field(
        description="Text, a tool's name, a document's ID or title, or a number."
    )

    @model_validator(mode="after")
    def _has_a_value(self) -> Self:
        text = str(self.value).strip()
        if not 0 < len(text) <= 2000:
            raise ValueError("Give a value of 1 to 2,000 characters")
        if self.type.startswith("max_") and not (text.isascii() and text.isdigit()):
            raise ValueError(f"Give a whole number of {self.type.removeprefix('max_')}")
        return self

    def __str__(self) -> str:
        return f"{LABELS[self.type]}: {self.value}"

    def is_met_by(self, answer: Answer, tools: Sequence[StoredTool] = ()) -> bool:
        """For every type but `criterion`, which takes a judge."""
        wanted = folded(str(self.value)) or str(self.value)
        match self.type:
            case "contains" | "not_contains":
                # As written too, for a check on a link's address or on the marks themselves.
                found = wanted in folded(answer.text) or wanted in as_read(answer.text)
                return found == (self.type == "contains")
            case "calls_tool":
                called = {folded(p.name) for p in answer.parts if isinstance(p, ToolUse)}
                for made in searches_in(answer.parts):
                    called |= {search.NAME, _name_of_index(made.index, tools)}
                return not called.isdisjoint([wanted, *_names_of_search(wanted, tools)])
            case "cites":
                names = (
                    n
                    for s in listed_in(answer.parts)
                    if s.cited
                    for n in (s.document_id, s.title, s.url)
                )
                return wanted in (folded(name.removeprefix("custom://")) for name in names)
            case "max_sources":
                cited = {s.document_id or s.url for s in listed_in(answer.parts) if s.cited}
                # Silence that comes of a broken search or tool proves nothing.
                return len(cited) <= int(wanted) and not has_a_failed_step(answer.parts)
            case _:
                return sum(s.usage.output_tokens for s in answer.spending if s.answering) < int(
                    wanted
                )


def has_a_failed_step(parts: Sequence[Part]) -> bool:
    return any(made.failed for made in searches_in(parts)) or any(
        isinstance(part, ToolUse) and part.state != "done" for part in parts
    )


def _names_of_search(wanted: str, tools: Sequence[StoredTool]) -> Iterator[str]:
    """The model knows a search by other names than the editor does."""
    for tool in tools:
        if tool["type"] == search.NAME and folded(tool["name"]) == wanted:
            yield search.NAME
            yield from (_name_of_index(each["index"], tools) for each in tool["indices"])


def _name_of_index(index: str, tools: Sequence[StoredTool]) -> str:
    searches = [tool for tool in tools if tool["type"] == search.NAME]
    indices = [each["index"] for tool in searches for each in tool["indices"]]
    return folded(name_among_several(index, indices))
