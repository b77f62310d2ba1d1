"""Per-turn context: a few facts that the client's page attaches to one message."""

import re
from collections.abc import Mapping
from typing import Any, NoReturn

from dashboard.errors import Fault, Invalid, Location

MAX_KEYS = 32
MAX_VALUE_BYTES = 1024
MAX_TOTAL_BYTES = 4096
_KEY = re.compile(r"[A-Za-z0-9_.-]{1,64}")


def refuse(cause: str, message: str, loc: Location) -> NoReturn:
    """No key or value is ever repeated: they may be personal."""
    code = f"turn_context_{cause}"
    raise Invalid([Fault(loc, message, code)], code=code)


def checked(
    context: Any, loc: Location, large: Mapping[str, int] | None = None
) -> dict[str, str] | None:
    """Of several faults, the one reported is the first below. `large` gives keys a size of their own."""
    if context is None:
        return None
    if not isinstance(context, dict) or not all(isinstance(v, str) for v in context.values()):
        refuse("invalid_shape", "Context must be a flat object whose values are strings.", loc)
    if len(context) > MAX_KEYS:
        refuse("too_many_keys", f"Context has at most {MAX_KEYS} keys.", loc)
    if not all(_KEY.fullmatch(key) for key in context):
        refuse("invalid_key", "A context key is 1 to 64 letters, digits, _, . or -.", loc)
    if not all(value.strip() for value in context.values()):
        refuse("empty_value", "A context value cannot be empty or only white space.", loc)
    large = large or {}
    for key, most in large.items():
        if len(context.get(key, "").encode()) > most:
            refuse("value_too_long", f"{key} is at most {most:,} bytes.", loc)
    sizes = [len(value.encode()) for key, value in context.items() if key not in large]
    if any(size > MAX_VALUE_BYTES for size in sizes):
        refuse("value_too_long", f"A context value is at most {MAX_VALUE_BYTES:,} bytes.", loc)
    if sum(sizes) + sum(map(len, context)) > MAX_TOTAL_BYTES:
        refuse(
            "oversize",
            f"Context is at most {MAX_TOTAL_BYTES:,} bytes, keys and values together.",
            loc,
        )
    return context or None
