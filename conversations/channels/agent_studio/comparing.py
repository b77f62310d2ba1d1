"""InstantSearch's Compare button sends a placeholder for a message, with the products as context."""

import re
from typing import Any

from agents.engine.messages import ChatMessage, Metadata

# It stands in for the placeholder: for the model, in the transcript, and in the user's own bubble.
QUESTION = "Compare the selected products."
# The widget's own name for where it keeps the placeholder.
_SHORTCUT = "promptShortcut"
_PLACEHOLDER = re.compile(r"__ALGOLIA_COMPARISON_[\w.:-]{1,128}__")


def is_placeholder(text: str) -> bool:
    return bool(_PLACEHOLDER.fullmatch(text.strip()))


def metadata_for(placeholder: str) -> dict[str, Any]:
    return {_SHORTCUT: {"sentinel": placeholder.strip()}}


def echo(message: ChatMessage) -> dict[str, Any] | None:
    """The chunk that has the widget show the question in place of the placeholder."""
    for part in message.parts:
        if isinstance(part, Metadata) and isinstance(kept := part.values.get(_SHORTCUT), dict):
            data = {"sentinel": kept.get("sentinel"), "displayText": QUESTION}
            return {"type": "data-prompt-shortcut", "data": data, "transient": True}
    return None
