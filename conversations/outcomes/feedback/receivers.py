from typing import Any

from django.dispatch import receiver

from conversations.models import Conversation, Feedback
from conversations.outcomes.feedback import votes
from conversations.records.imports import importing


@receiver(importing.stored)
def _count_imports(feedback: list[Feedback], conversations: list[Conversation], **_: Any) -> None:
    votes.count(
        [each for each in feedback if not each.message.conversation.is_history],
        [each for each in conversations if not each.is_history],
    )
