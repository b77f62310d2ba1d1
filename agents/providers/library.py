"""pydantic-ai, as `ai`, imported at its first use.

Importing it takes a second, and most commands, jobs and pages call no model. A module that names
its types needs `from __future__ import annotations`, so that they are not looked up at import.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = ["ai", "load"]


def load() -> None:
    """Call it before importing a part of the library, as another thread may be halfway through."""
    import_module("pydantic_ai")
    import_module("pydantic_ai.direct")


class _AtFirstUse:
    def __getattr__(self, name: str) -> Any:
        # Streams read these names for every token, so each is looked up only once.
        vars(self)[name] = found = getattr(import_module("pydantic_ai"), name)
        return found


if TYPE_CHECKING:
    import pydantic_ai as ai
else:
    ai = _AtFirstUse()
