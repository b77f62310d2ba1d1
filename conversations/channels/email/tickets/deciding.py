"""Whether and when a handover goes to the team's helpdesk as a ticket."""

import hashlib
from datetime import timedelta

from django.core.mail import EmailMessage
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from conversations.answering.handover import contacts, status
from conversations.channels.email import limits, sending
from conversations.channels.email.models import Kind, Mail
from conversations.channels.email.tickets import writing
from conversations.models import Conversation, Handover, Status
from conversations.outcomes.resolution import assessing
from dashboard.mail import outbox, server
from dashboard.mail.outgoing import State

# A user usually leaves their address a little after the handover begins.
_FOR_AN_APP_TO_SEND_ONE = timedelta(seconds=10)
# In a chat that is open, they are asked for it once the agent's longest wait is over.
_TO_TYPE_ONE = timedelta(minutes=3)
_FOR_THE_ANSWER_TO_END = timedelta(seconds=2)


def _contact_key(conversation: Conversation) -> str:
    """Empty if there is no way to reach its user."""
    contact = (contacts.email_of(conversation) or contacts.left_in(conversation)).lower()
    return contact and hashlib.sha256(contact.encode()).hexdigest()


def _tickets_of(conversation: Conversation) -> QuerySet[Mail]:
    return conversation.mails.filter(kind=Kind.TICKET).order_by("pk")


def note(conversation: Conversation) -> None:
    """When a person is asked for, and when an address is left. Call it while holding the row."""
    is_wanted = status.settings_of(conversation.agent).ticket_address and conversation.is_counted
    if not (is_wanted and conversation.handover == Handover.WAITING and server.is_set()):
        return
    if not ((episode := conversation.episodes.last()) and episode.asked):
        return
    now, key = timezone.now(), _contact_key(conversation)
    latest = _tickets_of(conversation).filter(handover_at=conversation.handover_at).last()
    if latest and (not key or key == latest.recipient):
        return
    if latest and latest.state == State.WAITING and not latest.is_decided:
        latest.change(next_try_at=now)
        outbox.start()
    elif latest and latest.state == State.FAILED:
        latest.change(is_decided=False, recipient="")  # so that it meets the limits again
        outbox.send_again(latest)
    else:
        sending.add(
            conversation,
            Kind.TICKET,
            f"ticket_{episode.pk}_{latest.pk if latest else 0}",
            handover_at=conversation.handover_at,
            next_try_at=now if key else now + _FOR_AN_APP_TO_SEND_ONE,
        )


def compose(mail: Mail) -> EmailMessage | None:
    # With the row held, an address is either in this ticket or finds it decided, and adds another.
    with transaction.atomic():
        conversation = assessing.held(mail.conversation_id)
        if conversation is None or not _is_needed(mail, conversation):
            return None
        server.required()
        refusal = _decide(mail, conversation)
    if refusal:
        raise server.NotSent(refusal, is_final=True)
    return writing.ticket(conversation, is_correction=_sent_before(mail, conversation) is not None)


def _sent_before(mail: Mail, conversation: Conversation) -> Mail | None:
    return _tickets_of(conversation).filter(handover_at=mail.handover_at, state=State.SENT).last()


def _is_needed(mail: Mail, conversation: Conversation) -> bool:
    key, sent = _contact_key(conversation), _sent_before(mail, conversation)
    later = _tickets_of(conversation).filter(handover_at=mail.handover_at, pk__gt=mail.pk)
    if later.exists() or (sent and sent.recipient == key):
        return False
    if not status.settings_of(conversation.agent).ticket_address:
        return False
    if mail.is_decided:
        return True
    if mail.handover_at != conversation.handover_at:
        return False
    # A user who went back to the agent is still owed a word, if they can be reached.
    episode = conversation.episodes.last()
    is_owed = conversation.handover == Handover.RETURNED and episode and not episode.replied_at
    return conversation.handover == Handover.WAITING or bool(is_owed and key)


def _decide(mail: Mail, conversation: Conversation) -> str:
    """Returns why it may not go. A member's Send again finds it decided, and so passes the limits."""
    key = _contact_key(conversation)
    if not mail.is_decided:
        _wait_for_more(mail, conversation, has_contact=bool(key))
    elif key == mail.recipient:
        return ""
    mail.change(is_decided=True, recipient=key, message_id="")
    return limits.take_ticket(conversation)


def _wait_for_more(mail: Mail, conversation: Conversation, *, has_contact: bool) -> None:
    now, began, followed_at = timezone.now(), mail.handover_at, conversation.followed_at
    if not has_contact and began and followed_at and followed_at >= began:
        longest = timedelta(minutes=status.settings_of(conversation.agent).wait_minutes)
        if now < (until := began + longest + _TO_TYPE_ONE):
            raise outbox.NotYet(until)
    is_new = now < mail.created_at + _FOR_THE_ANSWER_TO_END
    if is_new and conversation.messages.filter(status=Status.STREAMING).exists():
        raise outbox.NotYet(now + _FOR_THE_ANSWER_TO_END)
