"""What every feature stands on. A feature's own models are in its folder."""

from conversations.models.conversation import Conversation, ReviewState, Source
from conversations.models.message import Feedback, Message, Status

__all__ = ["Conversation", "Feedback", "Message", "ReviewState", "Source", "Status"]
