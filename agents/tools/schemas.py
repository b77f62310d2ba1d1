"""Makes a tool's JSON Schema one that every provider takes. One that they refuse fails the whole call.

What cannot be said to a provider is left unsaid, and the tool itself checks its arguments.
"""

import re
from collections.abc import Callable, Iterator
from typing import Any
from urllib.parse import unquote

from dashboard.validation import clean_json

Schema = dict[str, Any]

_MAX_BRANCHES = 500
_COMBINED = ("allOf", "anyOf", "oneOf")
_TYPES = {
    name: name for name in ("array", "boolean", "integer", "null", "number", "object", "string")
}
_TYPES |= {"bool": "boolean", "dict": "object", "float": "number", "int": "integer"}
_TYPES |= {"list": "array", "str": "string"}
# These belong to an old draft, or place a schema, which means nothing once references are gathered.
_DROPPED = {
    "$anchor", "$defs", "$dynamicAnchor", "$dynamicRef", "$id", "$recursiveAnchor", "$recursiveRef",
    "$schema", "$vocabulary", "additionalItems", "definitions", "dependencies", "dependentRequired",
}  # fmt: skip
# Loosening what is inside these would tighten the whole.
_DROPPED |= {
    "not",
    "if",
    "then",
    "else",
    "maxContains",
    "unevaluatedItems",
    "unevaluatedProperties",
}


def _is_count(value: Any) -> bool:
    return type(value) is int and value >= 0


def _is_number(value: Any) -> bool:
    return type(value) in {int, float}


def _is_pattern(value: Any) -> bool:
    """OpenAI refuses one that Python cannot compile, such as JavaScript's `\\p{L}`."""
    try:
        re.compile(value)
    except (re.error, TypeError, OverflowError):
        return False
    return True


def _is(kind: type) -> Callable[[Any], bool]:
    return lambda value: isinstance(value, kind)


_WELL_FORMED: dict[str, Callable[[Any], bool]] = {
    keyword: check
    for keywords, check in [
        (
            "minItems maxItems minLength maxLength minProperties maxProperties minContains",
            _is_count,
        ),
        ("minimum maximum exclusiveMinimum exclusiveMaximum", _is_number),
        ("pattern", _is_pattern),
        ("multipleOf", lambda value: _is_number(value) and value > 0),
        ("title description format $comment contentEncoding contentMediaType", _is(str)),
        ("uniqueItems deprecated readOnly writeOnly", _is(bool)),
        ("enum examples", lambda value: isinstance(value, list) and bool(value)),
    ]
    for keyword in keywords.split()
}


class Unusable(ValueError):
    """Its message is the reason."""


def repaired(schema: Any) -> Schema:
    try:
        return _Repair(clean_json(schema)).whole()
    except Unusable:
        raise
    except (RecursionError, ValueError):
        raise Unusable("its schema is nested too deeply, or is not JSON") from None


class _Repair:
    def __init__(self, root: Any) -> None:
        self.root = root
        self.names: dict[str, str] = {}  # of definitions, by the reference that led to each
        self.definitions: Schema = {}
        self.branches_left = _MAX_BRANCHES

    def whole(self) -> Schema:
        schema = self._flat(self._schema(self.root))
        if schema is None:
            raise Unusable("its input is not an object")
        return schema | ({"$defs": self.definitions} if self.definitions else {})

    def _schema(self, given: Any) -> Schema:
        if not isinstance(given, dict):
            given = {"type": given}  # Some write a property as its type alone.
        schema = {key: each for key, value in given.items() for each in self._keyword(key, value)}
        if "oneOf" in schema and "anyOf" not in schema:
            # Loosened alternatives may overlap.
            schema["anyOf"] = schema.pop("oneOf")
        schema.pop("oneOf", None)
        if "array" in schema.get("type", "") and "items" not in schema:
            schema["items"] = {}
        if "properties" in schema:
            missing = [
                name for name in schema.get("required", []) if name not in schema["properties"]
            ]
            schema["properties"] |= {name: {} for name in missing}
        return schema

    def _keyword(self, key: str, value: Any) -> Iterator[Any]:
        """Yields the keyword's mended value, or nothing if it has none."""
        match key, value:
            case "type", _:
                given = value if isinstance(value, list) else [value]
                kinds = list(dict.fromkeys(_TYPES.get(str(each).lower()) for each in given))
                if kinds and None not in kinds:
                    yield kinds if len(kinds) > 1 else kinds[0]
            case "$ref", _:
                if name := self._define(value):
                    yield f"#/$defs/{name}"
            case "required", _:
                if isinstance(value, list):
                    yield list(dict.fromkeys(name for name in value if isinstance(name, str)))
            case "items", list():  # a tuple, before draft 2020
                yield {"anyOf": [self._schema(each) for each in value]} if value else {}
            case (("additionalProperties" | "items"), bool()):
                yield value
            case (
                ("additionalProperties" | "items" | "contains" | "contentSchema" | "propertyNames"),
                _,
            ):
                yield self._schema(value)
            case (("properties" | "patternProperties" | "dependentSchemas"), _):
                if isinstance(value, dict):
                    yield {name: self._schema(each) for name, each in value.items()}
            case (("allOf" | "anyOf" | "oneOf" | "prefixItems"), _):
                if isinstance(value, list) and value:
                    yield [self._schema(each) for each in value]
            case _ if key not in _DROPPED and (key not in _WELL_FORMED or _WELL_FORMED[key](value)):
                yield value

    def _define(self, reference: Any) -> str | None:
        """Puts what a reference points at under `$defs`, where every provider looks for it."""
        if (target := self._target(reference)) is None:
            return None
        if reference not in self.names:
            name = re.sub(r"\W", "_", reference.rpartition("/")[2], flags=re.ASCII)
            while not name or name in self.definitions:
                name += "_"
            self.names[reference], self.definitions[name] = name, {}
            schema = self._schema(target)
            if self._leads_to(name, schema):
                schema = {k: v for k, v in schema.items() if k not in {"$ref", *_COMBINED}}
            self.definitions[name] = schema
        return self.names[reference]

    def _target(self, reference: Any) -> Schema | None:
        start, *steps = unquote(reference).split("/") if isinstance(reference, str) else [""]
        target = self.root if start == "#" else None
        for step in steps:
            if isinstance(target, list):
                target = {str(position): each for position, each in enumerate(target)}
            step = step.replace("~1", "/").replace("~0", "~")
            target = target.get(step) if isinstance(target, dict) else None
        return target if isinstance(target, dict) else None

    def _leads_to(self, name: str, schema: Schema) -> bool:
        """Whether a definition would be its own meaning, with no property or item in between."""
        waiting, seen = [schema], set()
        while waiting:
            schema = waiting.pop()
            waiting += [each for key in _COMBINED for each in schema.get(key, [])]
            if (other := schema.get("$ref", "").rpartition("/")[2]) and other not in seen:
                seen.add(other)
                waiting.append(self.definitions[other])
        return name in seen

    def _flat(self, schema: Schema) -> Schema | None:
        """One object with the properties of all its parts. None if it cannot be an object."""
        self.branches_left -= 1
        if self.branches_left < 0:
            raise Unusable("its schema has too many alternatives")
        if "object" not in schema.get("type", "object"):
            return None
        flat = {k: v for k, v in schema.items() if k not in {"$ref", "enum", "const", *_COMBINED}}
        flat |= {"type": "object", "properties": dict(schema.get("properties", {}))}
        named = [self.definitions[schema["$ref"].rpartition("/")[2]]] if "$ref" in schema else []
        parts = [self._flat(each) for each in [*named, *schema.get("allOf", [])]]
        if "anyOf" in schema:
            parts.append(_either([each for each in map(self._flat, schema["anyOf"]) if each]))
        for part in parts:
            if part is None:
                return None
            for name, more in part["properties"].items():
                own = flat["properties"].get(name) or more
                flat["properties"][name] = (
                    own if not more or more == own else {"allOf": [own, more]}
                )
            if required := [*flat.get("required", []), *part.get("required", [])]:
                flat["required"] = list(dict.fromkeys(required))
            if about := f"{flat.get('description', '')} {part.get('description', '')}".strip():
                flat["description"] = about
        for name in flat.get("required", []):
            flat["properties"].setdefault(name, {})
        return flat


def _either(objects: list[Schema]) -> Schema | None:
    if len(objects) < 2:
        return objects[0] if objects else None
    shapes: dict[str, list[Schema]] = {}
    for name, shape in (pair for each in objects for pair in each["properties"].items()):
        if shape not in shapes.setdefault(name, []):
            shapes[name].append(shape)
    needs = [each.get("required", []) for each in objects]
    either = {
        "properties": {k: v[0] if len(v) == 1 else {"anyOf": v} for k, v in shapes.items()},
        "required": [name for name in needs[0] if all(name in others for others in needs)],
    }
    ways = list(dict.fromkeys(" and ".join(names) for names in needs))
    return either | (
        {"description": f"Give {', or '.join(ways)}."} if all(ways) and ways[1:] else {}
    )
