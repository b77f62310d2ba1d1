from typing import Any

from django.dispatch import receiver

from conversations.answering.handover import stranded
from conversations.models import WITH_PEOPLE, Conversation, Handover
from conversations.records.privacy import sweep
from dashboard.accounts import membership
from dashboard.app_settings import retention
from dashboard.members import Member
from dashboard.roles import Can


@receiver(retention.changed)
def _close_in_privacy_mode(**_: Any) -> None:
    """Otherwise their agents would stay silent, with no person able to reply."""
    if retention.current().private:
        Conversation.objects.filter(handover__in=WITH_PEOPLE).update(handover=Handover.CLOSED)


@receiver(membership.changed)
def _release_their_chats(member: Member, **_: Any) -> None:
    if not (member.is_active and member.can(Can.MANAGE_CONVERSATIONS)):
        stranded.release(member)


@receiver(sweep.tidying)
def _requeue_stranded(**_: Any) -> None:
    """A member may have taken a chat at the very moment when they lost their access."""
    stranded.requeue()
