"""The config schema as a flat list of options, for forms and diffs."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from pydantic.fields import FieldInfo

from agents.config.schema import AgentConfig, without
from agents.config.section import Section
from dashboard.errors import Invalid
from dashboard.validation import validate

MAX_CONFIG_BYTES = 200_000


@dataclass(frozen=True)
class Option:
    path: tuple[str, ...]  # as JSON spells it
    attributes: tuple[str, ...]  # as Python does
    info: FieldInfo
    group: str

    @property
    def name(self) -> str:
        return "-".join(("config", *self.path))

    @property
    def label(self) -> str:
        return f"{self.group}: {self.info.title}" if self.group else str(self.info.title)

    def hint(self, name: str) -> Any:
        extra = self.info.json_schema_extra
        return extra.get(name, "") if isinstance(extra, dict) else ""

    def value(self, config: AgentConfig) -> Any:
        value: Any = config
        for attribute in self.attributes:
            value = getattr(value, attribute)
        return value

    def is_blank(self, value: Any) -> bool:
        return value is None or (bool(self.hint("blank")) and value == self.info.default)

    def describe(self, value: Any) -> str:
        if isinstance(value, bool):
            return "On" if value else "Off"
        if self.is_blank(value):
            return self.hint("blank") or "Not set"
        labels = self.hint("labels") or {}
        if isinstance(value, list):
            return "\n".join(str(labels.get(each, each)) for each in value)
        if value in labels:
            return str(labels[value])
        shown = f"{value:,}".removesuffix(".0") if isinstance(value, int | float) else value
        return f"{shown} {self.hint('unit')}".strip()


def _walk(
    section: type[Section], path: tuple[str, ...], attributes: tuple[str, ...], group: str
) -> Iterator[Option]:
    for attribute, info in section.model_fields.items():
        here = (*path, info.alias or attribute), (*attributes, attribute)
        if isinstance(info.default, Section):
            yield from _walk(type(info.default), *here, info.title or group)
        elif info.title:
            yield Option(*here, info, group)


OPTIONS = {option.name: option for option in _walk(AgentConfig, (), (), "")}


def merge(stored: Mapping[str, Any], patch: Mapping[str, Any]) -> dict[str, Any]:
    """Key by key at every depth. `None` removes a key."""
    merged = dict(stored)
    for key, value in patch.items():
        if value is None:
            merged.pop(key, None)
        elif isinstance(value, dict):
            below = merged.get(key)
            merged[key] = merge(below if isinstance(below, dict) else {}, value)
        else:
            merged[key] = value
    return merged


def patched(stored: Mapping[str, Any], patch: Mapping[str, Any]) -> dict[str, Any]:
    merged = merge(stored, patch)
    # What the first release stored unread must not stand in the way of other changes.
    passed_over = [path for path in AgentConfig.of(dict(stored)).unreadable if path[0] not in patch]
    validate(AgentConfig, without(merged, passed_over), ("config",))
    if len(json.dumps(merged)) > MAX_CONFIG_BYTES:
        raise Invalid.field("config", message=f"It is over {MAX_CONFIG_BYTES:,} bytes.")
    return merged


def others(stored: Mapping[str, Any], path: tuple[str, ...] = ("config",)) -> dict[str, Any]:
    """The keys that no option describes, by their dotted paths."""
    found: dict[str, Any] = {}
    for key, value in stored.items():
        if isinstance(value, dict):
            found |= others(value, (*path, key))
        elif "-".join((*path, key)) not in {*OPTIONS, "config-guardrail-categories"}:
            found[".".join((*path, key))] = value
    return found
