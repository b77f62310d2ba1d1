"""Starts the job that answers mail. `answering` does its work."""

from django.db.models import QuerySet
from django.utils import timezone

from conversations.channels.email.models import Received
from conversations.models import Conversation, Status
from dashboard.jobs import running

KIND = "answer_email"


def due() -> QuerySet[Received]:
    return Received.objects.filter(next_try_at__lte=timezone.now())


def start() -> None:
    if due().exists():
        running.start_unless_queued(KIND, "Answer email", in_turn=True)


def stop_waiting(conversation: Conversation) -> None:
    """People have dealt with its mail. Call this and the next while holding its row."""
    Received.objects.filter(conversation=conversation).update(next_try_at=None)


def answer_what_is_open(conversation: Conversation) -> bool:
    """False if its last message is no mail that the agent could answer."""
    last = conversation.messages.filter(replaced=False).exclude(status=Status.STREAMING).last()
    due_now = {"next_try_at": timezone.now(), "attempts": 0}
    if not (last and Received.objects.filter(message=last).update(**due_now)):
        return False
    start()
    return True
