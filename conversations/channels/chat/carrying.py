"""In privacy mode nothing is stored, so the page carries the history.

It also carries an answer that awaits approval, whose stored arguments redaction may have masked.
It is sealed, because it holds what tools returned, and so that it cannot be rewritten.
"""

from collections.abc import Iterator, Sequence

from agents.engine.messages import ChatMessage, ToolUse
from conversations.channels.chat.guests import Guest
from dashboard.storage.encryption import UnreadableSecret, digest, seal, unseal


def _label(guest: Guest, conversation_id: str) -> str:
    return digest(f"chat {guest.agent.pk} {conversation_id} {guest.user_id}")


def awaits_approval(message: ChatMessage) -> bool:
    return any(isinstance(part, ToolUse) and part.state == "approval" for part in message.parts)


def wrap(message: ChatMessage, guest: Guest, conversation_id: str) -> str:
    if not (guest.retention.private or awaits_approval(message)):
        return ""
    return seal(_label(guest, conversation_id) + message.model_dump_json())


def unwrap(carried: Sequence[str], guest: Guest, conversation_id: str) -> Iterator[ChatMessage]:
    """A message that is sent several times counts once."""
    label = _label(guest, conversation_id)
    for sealed in dict.fromkeys(carried):
        try:
            text = unseal(sealed) if sealed.isascii() else ""
        except UnreadableSecret:
            continue
        if text.startswith(label):
            yield ChatMessage.model_validate_json(text.removeprefix(label))
