"""An agent's tools by the names that a model calls them, which are the names that rules use."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from agents.tools import config
from agents.tools.config import ClientTool, HttpTool, McpPermission, McpServer, StoredTool
from agents.tools.mcp_names import names_for_models
from agents.tools.rules import wording
from agents.tools.rules.schema import Rules
from dashboard.errors import Location
from dashboard.language.text import counted
from dashboard.validation import Payload


@dataclass(frozen=True)
class NamedTool:
    name: str
    # In the agent's `tools`: the tool's position, and for a server's tool its place in `allowedTools`.
    place: Location
    settings: HttpTool | ClientTool | McpPermission

    @property
    def rules(self) -> Rules:
        return self.settings.rules or Rules()

    @property
    def inputs(self) -> dict[str, Any] | None:
        """None unless its schema lists all of them."""
        if isinstance(self.settings, McpPermission):
            return None
        schema = self.settings.input_schema
        is_open = schema.get("additionalProperties") or "properties" not in schema
        return None if is_open else schema["properties"] or {}


def in_agent(tools: Sequence[StoredTool]) -> Iterator[NamedTool]:
    """Each tool that can have rules."""
    return among(map(config.parse_stored, tools))


def among(parsed: Iterable[Payload]) -> Iterator[NamedTool]:
    """As `in_agent`, for tools that are parsed already."""
    for position, tool in enumerate(parsed):
        if isinstance(tool, HttpTool | ClientTool):
            yield NamedTool(tool.name, (position,), tool)
        elif isinstance(tool, McpServer):
            names = names_for_models(list(tool.allowed_tools or {}))
            for key, allowed in (tool.allowed_tools or {}).items():
                if allowed is not False:
                    settings = McpPermission() if allowed is True else allowed
                    place = (position, "allowedTools", key)
                    yield NamedTool(settings.alias or names[key], place, settings)


def may_offer_any(tools: Sequence[StoredTool]) -> bool:
    parsed = map(config.parse_stored, tools)
    return any(isinstance(tool, McpServer) and tool.allowed_tools is None for tool in parsed)


def needing(name: str, tools: Sequence[StoredTool]) -> list[NamedTool]:
    """The tools whose rules demand that this one is called first."""
    return [tool for tool in in_agent(tools) if any(name == a.tool for a in tool.rules.after)]


def summaries(tools: Sequence[StoredTool]) -> list[str]:
    """For each of the agent's tools, a few words if it has rules."""
    counts = [0] * len(tools)
    for tool in in_agent(tools):
        counts[int(tool.place[0])] += len([*wording.sentences(tool.rules)])
    return [counted(count, "rule") if count else "" for count in counts]
