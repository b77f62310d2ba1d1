"""What every feature stands on. A feature's own models are in its folder."""

from conversations.models.conversation import QUIET, Conversation
from conversations.models.episode import HandoverEpisode
from conversations.models.message import Feedback, Message, Status
from conversations.models.states import (
    FAILURE_SIGNALS,
    UNHELPED,
    WITH_PEOPLE,
    Analysis,
    Handover,
    HandoverCause,
    Reason,
    Resolution,
    ReviewState,
)
from conversations.models.traffic import Traffic

__all__ = [
    "FAILURE_SIGNALS",
    "QUIET",
    "UNHELPED",
    "WITH_PEOPLE",
    "Analysis",
    "Conversation",
    "Feedback",
    "Handover",
    "HandoverCause",
    "HandoverEpisode",
    "Message",
    "Reason",
    "Resolution",
    "ReviewState",
    "Status",
    "Traffic",
]
