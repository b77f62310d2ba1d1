from typing import Any

from django.dispatch import receiver

from conversations.feedback import votes
from conversations.models import Conversation, Feedback
from conversations.transfer import importing


@receiver(importing.stored)
def _count_imports(feedback: list[Feedback], conversations: list[Conversation], **_: Any) -> None:
    votes.count(feedback, conversations)
