"""What differs between two definitions of an agent, word by word."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass

from agents.config import options
from agents.models import Agent, Definition
from agents.tools import config as tools
from dashboard import word_diff


@dataclass(frozen=True)
class Change:
    label: str
    before: str
    after: str

    @property
    def pieces(self) -> list[word_diff.Piece]:
        return word_diff.compare(self.before, self.after)


def unpublished(agent: Agent) -> int:
    """How many settings of a published agent's draft differ from its live version."""
    return len(between(agent.live_version, agent)) if agent.live_version else 0


def between(before: Definition, after: Definition) -> list[Change]:
    old, new = dict(_settings(before)), dict(_settings(after))
    nothing = (None, "")
    return [
        Change(label, old.get(label, nothing)[1], new.get(label, nothing)[1])
        for label in {**new, **old}
        if old.get(label, nothing)[0] != new.get(label, nothing)[0]
    ]


def _settings(definition: Definition) -> Iterator[tuple[str, tuple[object, str]]]:
    """Each setting's label, the value that is compared, and the text that is shown."""
    yield "Instructions", (definition.instructions, definition.instructions)
    yield "System prompt", (definition.system_prompt, definition.system_prompt)
    yield "Provider", (definition.provider_id, str(definition.provider or ""))
    yield "Model", (definition.model, definition.model)
    config = definition.options
    for option in options.OPTIONS.values():
        value = option.value(config)
        yield option.label, (value, option.describe(value))
    for path, value in options.others(definition.config).items():
        yield path, (value, json.dumps(value, ensure_ascii=False))
    seen: list[str] = []
    for tool, shown in zip(definition.tools, tools.masked(definition.tools), strict=True):
        seen.append(tool["name"])
        repeat = seen.count(tool["name"])
        label = f"Tool “{tool['name']}”" + (f" ({repeat})" if repeat > 1 else "")
        yield label, (tool, _outline(shown))


def _outline(tool: tools.StoredTool) -> str:
    """A tool's settings as indented lines, without JSON's punctuation."""
    text = json.dumps(tool, indent=2, ensure_ascii=False, sort_keys=True)
    lines = [re.sub(r'"|[\[\]{},]+$', "", line[2:]).rstrip() for line in text.splitlines()]
    return "\n".join(line for line in lines if line.strip())
