"""What a reader hands to the import."""

from dataclasses import dataclass
from typing import Any

# Where it is, and one of: a record, a `Note`, or a ValueError that says why it was left out.
Row = tuple[str, Any]


@dataclass(frozen=True)
class Note:
    """A guess or a gap that the report states. It has no final full stop."""

    text: str
