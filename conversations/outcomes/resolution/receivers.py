from typing import Any

from django.dispatch import receiver

from conversations.models import Conversation
from conversations.outcomes.resolution import recounting
from conversations.records.imports import importing
from dashboard.jobs.models import Job


@receiver(importing.beginning)
def _drop_deleted_imports(job: Job, **_: Any) -> None:
    recounting.drop_deleted_imports(job.data["agent"])


@receiver(importing.restored)
def _take_from_live(conversations: list[Conversation], **_: Any) -> None:
    recounting.take_from_live(conversations[0].agent_id, conversations)
