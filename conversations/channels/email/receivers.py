from collections.abc import Sequence
from operator import attrgetter
from typing import Any

from django.dispatch import receiver

from conversations.answering.handover import handovers
from conversations.channels.email import drafts, queue, sending
from conversations.channels.email.models import Participant
from conversations.channels.email.tickets import deciding
from conversations.models import Conversation, Handover, HandoverCause, Message
from conversations.records.imports import importing


@receiver(handovers.replied)
def _mail_it(message: Message, **_: Any) -> None:
    sending.of_a_person(message)


@receiver(handovers.requested)
def _send_a_ticket(conversation: Conversation, **_: Any) -> None:
    deciding.note(conversation)


@receiver(handovers.ended)
def _go_on_with_the_agent(conversation: Conversation, **_: Any) -> None:
    if not conversation.is_email:
        return
    queue.stop_waiting(conversation)
    if conversation.handover != Handover.RETURNED or queue.answer_what_is_open(conversation):
        return
    if drafts.waiting(conversation).exists():  # Only a person can send it.
        handovers.put_in_the_queue(conversation, HandoverCause.DRAFT)


@receiver(importing.stored)
def _note_who_wrote(messages: Sequence[Message] = (), **_: Any) -> None:
    """So that erasing someone who wrote in another's thread finds its imported copy too."""
    mails = sorted((each for each in messages if each.sender_digest), key=attrgetter("created_at"))
    latest = {(each.conversation_id, each.sender_digest): each.created_at for each in mails}
    Participant.objects.bulk_create(
        Participant(
            conversation_id=pk, address=digest, is_copied=False, has_written=True, written_at=at
        )
        for (pk, digest), at in latest.items()
    )
