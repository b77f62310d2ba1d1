"""An end user's memories, as retention allows."""

from typing import Any

from django.db.models import QuerySet

from conversations.records.memory.models import Memory
from dashboard.app_settings.retention import Retention


def of_user(user_id: str, retention: Retention) -> QuerySet[Memory]:
    return Memory.objects.filter(user_id=user_id, created_at__gt=retention.content_cutoff)


def shape(memory: Memory) -> dict[str, Any]:
    """As Agent Studio's API spells it."""
    written = int(memory.created_at.timestamp())
    return {
        "objectID": str(memory.pk),
        "memoryType": "episodic" if memory.episode else "semantic",
        "text": memory.text,
        "rawExtract": memory.text,
        "episode": memory.episode,
        "topics": memory.topics or [],
        "recallTriggers": memory.triggers or [],
        "agentIDs": [str(memory.agent_id)],
        "userID": memory.user_id,
        "createdAt": written,
        "updatedAt": written,
    }
