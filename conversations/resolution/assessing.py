"""Decides whether a conversation's user was helped."""

from collections.abc import Mapping, Sequence
from datetime import timedelta

from conversations.models import Conversation, Message

# After so long with no message, the user has left.
QUIET = timedelta(minutes=30)


def assess(conversations: Sequence[Conversation], messages: Mapping[int, list[Message]]) -> None:
    """Call it while holding their rows. It sets and stores each one's `resolution`."""
