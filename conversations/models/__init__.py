"""What every feature stands on. A feature's own models are in its folder."""

from conversations.models.conversation import (
    UNHELPED,
    Analysis,
    Conversation,
    Reason,
    Resolution,
    ReviewState,
    Source,
)
from conversations.models.message import Feedback, Message, Status

__all__ = [
    "UNHELPED",
    "Analysis",
    "Conversation",
    "Feedback",
    "Message",
    "Reason",
    "Resolution",
    "ReviewState",
    "Source",
    "Status",
]
