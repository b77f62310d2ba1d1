from typing import Any

from django.dispatch import receiver

from conversations.models import WITH_PEOPLE, Conversation, Handover
from dashboard.app_settings import retention


@receiver(retention.changed)
def _close_in_privacy_mode(**_: Any) -> None:
    """Otherwise their agents would stay silent, with no person able to reply."""
    if retention.current().private:
        Conversation.objects.filter(handover__in=WITH_PEOPLE).update(handover=Handover.CLOSED)
