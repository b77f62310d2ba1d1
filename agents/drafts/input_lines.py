"""A tool's inputs in plain words. What has no words here is shown as the schema has it."""

import json
from collections.abc import Iterator
from typing import Any

_TYPES = {
    "array": "list",
    "boolean": "yes or no",
    "integer": "whole number",
    "number": "number",
    "object": "group",
    "string": "text",
}
_KEYWORDS = {
    "additionalProperties": "other inputs allowed",
    "enum": "one of",
    "maxLength": "characters at most",
    "maximum": "at most",
    "minLength": "characters at least",
    "minimum": "at least",
}


def of(schema: dict[str, Any]) -> list[str]:
    rest = {key: value for key, value in schema.items() if (key, value) != ("type", "object")}
    return list(_details(rest)) or ["none"]


def _input(name: str, schema: Any, *, required: bool = False) -> Iterator[str]:
    rest = dict(schema) if isinstance(schema, dict) else {"allowed": schema}
    facts = [_TYPES[rest.pop("type")]] if str(rest.get("type")) in _TYPES else []
    if required:
        facts.append("required")
    line = f"{name} ({', '.join(facts)})" if facts else name
    if rest.get("description") and isinstance(rest["description"], str):
        line += f": {rest.pop('description')}"
    yield line
    yield from (f"  {detail}" for detail in _details(rest))


def _details(schema: dict[str, Any]) -> Iterator[str]:
    rest = dict(schema)
    inputs = rest.pop("properties") if isinstance(rest.get("properties"), dict) else {}
    required = rest.pop("required") if isinstance(rest.get("required"), list) else []
    if undescribed := [name for name in required if name not in list(inputs)]:
        rest["required"] = undescribed
    for name in sorted(inputs):
        yield from _input(name, inputs[name], required=name in required)
    if isinstance(rest.get("items"), dict):
        yield from _input("each item", rest.pop("items"))
    for key in sorted(rest):
        yield f"{_KEYWORDS.get(key, key)}: {_spelled(key, rest[key])}"


def _spelled(key: str, value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    spelled = json.dumps(value, ensure_ascii=False, sort_keys=True)
    return spelled[1:-1] if key == "enum" and isinstance(value, list) else spelled
