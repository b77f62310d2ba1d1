"""What differs between two definitions of an agent, word by word."""

import json
from collections.abc import Iterator
from dataclasses import dataclass

from agents.config import options
from agents.drafts import input_lines
from agents.models import Agent, Definition
from agents.providers.models import Provider
from agents.tools import config as tools
from agents.tools import credentials
from agents.tools.rules import wording
from agents.tools.rules.schema import readable
from dashboard.language import word_diff

_KINDS = {
    "algolia_search_index": "Searches knowledge",
    "client_side": "An action in your app",
    "http": "An HTTP request",
    "mcp_tools": "An MCP server",
}
_LABELS = {
    "allowedTools": "tools",
    "attributesToRetrieve": "attributes shown",
    "hitsPerPage": "results at most",
    "indices": "in",
    "inputSchema": "inputs",
    "requiresApproval": "needs approval",
    "searchFirst": "search first",
    "searchParameters": "options",
}


@dataclass(frozen=True)
class Change:
    label: str
    before: str
    after: str

    @property
    def pieces(self) -> list[word_diff.Piece]:
        return word_diff.compare(self.before, self.after)


def unpublished(agent: Agent) -> int:
    """How many settings of a published agent's draft differ from the last that users got."""
    latest = agent.last_published
    return len(between(latest, agent)) if latest else 0


def between(before: Definition, after: Definition) -> list[Change]:
    old, new = (dict(_settings(Agent(**each.pinned()))) for each in (before, after))
    nothing = (None, "")
    found = [
        Change(label, old.get(label, nothing)[1], new.get(label, nothing)[1])
        for label in {**new, **old}
        if old.get(label, nothing)[0] != new.get(label, nothing)[0]
    ]
    return [*found, *_reordering(before, after)]


def _reordering(before: Definition, after: Definition) -> Iterator[Change]:
    old, new = (dict.fromkeys(tool["name"] for tool in each.tools) for each in (before, after))
    if [name for name in old if name in new] != [name for name in new if name in old]:
        yield Change("Order of the tools", "\n".join(old), "\n".join(new))


def _settings(definition: Definition) -> Iterator[tuple[str, tuple[object, str]]]:
    """Each setting's label, the value that is compared, and the text that is shown."""
    yield "Instructions", (definition.instructions, definition.instructions)
    yield "System prompt", (definition.system_prompt, definition.system_prompt)
    yield "Provider", (definition.provider_id, str(definition.provider or ""))
    yield "Model", (definition.model, definition.model)
    config = definition.options
    for option in options.OPTIONS.values():
        if option.path[:2] == ("handover", "hours"):
            continue
        value = option.value(config)
        provider = option.hint("kind") == "provider" and Provider.named_by(value)
        yield option.label, (value, str(provider or option.describe(value)))
    # That a team has set anything about languages changes which words visitors read.
    has_languages = "translations" in config.model_fields_set
    yield "Languages", (has_languages, "Set up" if has_languages else "Not set up")
    hours = "\n".join(config.handover.hours.sentences())
    yield "Handover: Office hours", (hours, hours)
    for category in config.guardrail.categories:
        yield f"Guardrail “{category.name}”", (category, category.outline())
    for path, value in options.others(definition.config).items():
        yield path, (value, json.dumps(value, ensure_ascii=False))
    seen: list[str] = []
    for tool, shown in zip(definition.tools, credentials.masked(definition.tools), strict=True):
        seen.append(tool["name"])
        repeat = seen.count(tool["name"])
        label = f"Tool “{tool['name']}”" + (f" ({repeat})" if repeat > 1 else "")
        yield label, (tool, _outline(shown))


def _outline(tool: tools.StoredTool) -> str:
    settings = {key: value for key, value in tool.items() if key not in {"type", "name"}}
    return "\n".join([_KINDS.get(tool["type"]) or str(tool["type"]), *_lines(settings)])


def _label(key: str) -> str:
    """A key that only looks like the label of another is in quotes."""
    return f"“{key}”" if key in _LABELS.values() else _LABELS.get(key, key)


def _lines(value: object, label: str = "", depth: int = 0) -> Iterator[str]:
    """Settings as indented lines, without JSON's punctuation or those that are empty."""
    indent = "  " * depth
    if label == "rules" and (rules := readable(value)):
        yield f"{indent}{label}:"
        yield from (f"{indent}  {sentence}" for sentence in wording.sentences(rules))
    elif label == "inputs" and isinstance(value, dict):
        yield f"{indent}{label}:"
        yield from (f"{indent}  {line}" for line in input_lines.of(value))
    elif isinstance(value, dict):
        inner = [
            line
            for key in sorted(value)
            for line in _lines(value[key], _label(key), depth + bool(label))
        ]
        if label and (inner or label not in {"options", "headers"}):
            yield f"{indent}{label}:"
        yield from inner
    elif isinstance(value, list) and any(isinstance(each, dict) for each in value):
        for each in value:
            yield from _lines(each, label, depth)
    elif isinstance(value, bool):
        yield f"{indent}{label}: {'yes' if value else 'no'}"
    elif value not in (None, "", []):
        shown = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        yield f"{indent}{label}: {shown}"
