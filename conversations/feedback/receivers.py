from typing import Any

from django.dispatch import receiver

from conversations.feedback import votes
from conversations.models import Feedback
from conversations.transfer import importing


@receiver(importing.stored)
def _count_imported_votes(feedback: list[Feedback], **_: Any) -> None:
    votes.count(feedback)
