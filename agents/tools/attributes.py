"""Lists of attributes as Algolia writes them: `*` is all, `a.b` is nested and `-a` is withheld."""

from collections.abc import Iterator, Sequence
from typing import Any

ALL = ("*",)


def listed(given: Any) -> list[str]:
    names = given.split(",") if isinstance(given, str) else given
    return [str(name).strip() for name in names if name] if isinstance(names, list) else []


def _covers(name: str, path: str) -> bool:
    return name in {"*", path} or path.startswith(f"{name}.")


def allows(names: Sequence[str], path: str) -> bool:
    withheld = any(name.startswith("-") and _covers(name[1:], path) for name in names)
    return not withheld and any(_covers(name, path) for name in names)


def common(first: Sequence[str], second: Sequence[str]) -> list[str]:
    """The list that allows what both allow."""
    return [
        name
        for name in dict.fromkeys([*first, *second])
        if name.startswith("-") or (allows(first, name) and allows(second, name))
    ]


def leaves(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for key, item in value.items():
            yield from leaves(item, f"{path}.{key}" if path else key)
    elif isinstance(value, list):
        for item in value:
            yield from leaves(item, path)
    elif value is not None:
        yield path, value


def _holds_something(part: Any) -> bool:
    return isinstance(part, dict | list) and bool(part)


def picked(value: Any, names: Sequence[str], path: str = "") -> Any:
    """A record with only the attributes that the list allows."""
    if tuple(names) == ALL:
        return value
    if isinstance(value, list):
        parts = [picked(item, names, path) for item in value]
        return parts if allows(names, path) else [part for part in parts if _holds_something(part)]
    if not isinstance(value, dict):
        return value
    result = {}
    for key, item in value.items():
        within = f"{path}.{key}" if path else key
        part = picked(item, names, within)
        if allows(names, within) or _holds_something(part):
            result[key] = part
    return result
