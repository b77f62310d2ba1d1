from typing import Any
from uuid import UUID

from django.dispatch import receiver

from agents.drafts import list_views
from conversations.insights import figures


@receiver(list_views.week_needed)
def _last_week(agents: list[UUID], **_: Any) -> dict[UUID, figures.Week]:
    return figures.last_week(agents)
