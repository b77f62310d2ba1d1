"""Chats whose assignee cannot reply. Nobody else could either, so they go back to the queue."""

from django.db import transaction

from conversations.answering.handover import handovers
from conversations.answering.handover.models import Presence
from conversations.models import Handover
from dashboard.members import Member
from dashboard.roles import Can


@transaction.atomic
def requeue() -> None:
    """Each keeps its place in the queue, and the team is told that it waits."""
    taken = handovers.queue().filter(handover=Handover.ACTIVE, assignee__isnull=False)
    rows = taken.exclude(assignee__in=Member.objects.who_can(Can.MANAGE_CONVERSATIONS))
    for conversation in list(rows.select_related("agent").order_by("pk")):
        if rows.filter(pk=conversation.pk).update(handover=Handover.WAITING, analysis=None):
            handovers.announce_waiting(conversation)


def release(member: Member) -> None:
    """For a member who can no longer reply. Users are no longer told that they are there."""
    requeue()
    handovers.queue().filter(assignee=member).update(assignee=None)
    Presence.objects.filter(member=member).delete()
