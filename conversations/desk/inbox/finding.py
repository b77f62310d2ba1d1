from urllib.parse import urlencode

from django.db.models import Max
from django.shortcuts import get_object_or_404
from django.urls import reverse

from conversations.models import Conversation, Message
from conversations.records.privacy import user_data
from dashboard.app_settings import retention as retention_settings
from dashboard.app_settings.retention import Retention


def find(pk: int, retention: Retention | None = None) -> Conversation:
    retention = retention or retention_settings.current()
    rows = Conversation.objects.visible(retention).titled(retention)
    return get_object_or_404(rows.select_related("agent", "assignee"), pk=pk)


def newest() -> int:
    """Where a selection of "all matching" ends, whatever arrives later. Read it before the rows."""
    return int(Conversation.objects.aggregate(last=Max("pk", default=0))["last"])


def identified(typed: str, retention: Retention) -> str | None:
    """Where a pasted conversation, message or user ID leads."""
    visible = Conversation.objects.visible(retention)
    pasted = urlencode({"id": typed})
    if conversation := visible.filter(external_id=typed).last():
        return f"{_alone(conversation)}&{pasted}"
    messages = Message.objects.filter(
        external_id=typed, created_at__gt=retention.cutoff, conversation__deleted_at=None
    )
    if message := messages.last():
        return f"{_alone(message.conversation)}&{pasted}#m{message.pk}"
    if visible.filter(user_id=(user_id := user_data.meant_by(typed))).exists():
        return f"{reverse('conversations:inbox')}?{urlencode({'user': user_id})}&{pasted}"
    return None


def _alone(conversation: Conversation) -> str:
    """Open, and with no other in the list beside it to be ticked by mistake."""
    query = {"conversation": conversation.external_id}
    if not conversation.is_counted:
        query["source"] = conversation.source
    return f"{conversation.get_absolute_url()}?{urlencode(query)}"
