"""What every feature stands on. A feature's own models are in its folder."""

from conversations.models.conversation import (
    UNHELPED,
    WITH_PEOPLE,
    Analysis,
    Conversation,
    Handover,
    Reason,
    Resolution,
    ReviewState,
    Source,
)
from conversations.models.message import Feedback, Message, Status

__all__ = [
    "UNHELPED",
    "WITH_PEOPLE",
    "Analysis",
    "Conversation",
    "Feedback",
    "Handover",
    "Message",
    "Reason",
    "Resolution",
    "ReviewState",
    "Source",
    "Status",
]
