"""What a transcript says about its conversation's mail."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from agents.config import translating
from conversations.answering.handover import contacts, reach, status
from conversations.channels.email import bodies, threads
from conversations.channels.email.models import Kind, Mail
from conversations.models import Conversation, Handover, Message
from dashboard.app_settings.retention import Retention
from dashboard.language import personal
from dashboard.mail import server
from dashboard.mail.outgoing import State


@dataclass(frozen=True)
class Draft:
    # As the reply box takes it, with its sources written out.
    text: str
    is_masked: bool


@dataclass(frozen=True)
class Mailing:
    # Where a reply would be emailed. Empty if it would not be.
    address: str = ""
    copied: Sequence[str] = ()
    # The user has an address, and only a mail server is missing.
    lacks_server: bool = False
    # Each of the next two is by the key of its message.
    drafts: dict[int, Draft] = field(default_factory=dict)
    replies: dict[int, Mail] = field(default_factory=dict)
    # Those that are no message, such as a ticket.
    others: Sequence[Mail] = ()


def of(conversation: Conversation, messages: Sequence[Message], retention: Retention) -> Mailing:
    address = contacts.email_of(conversation) if conversation.has_a_user_here else ""
    if not (address or conversation.mailed_at):
        return Mailing()
    kept = conversation.mails.filter(created_at__gt=retention.content_cutoff)
    mails = list(kept.exclude(state=State.DROPPED).select_related("action").order_by("pk"))
    waiting = [each for each in messages if each.is_a_draft and not each.replaced]
    return Mailing(
        address if reach.can_mail(conversation) else "",
        threads.copied(conversation),
        bool(address) and not server.is_set(),
        {each.pk: _draft(each, conversation) for each in waiting if conversation.is_email},
        {mail.reply_id: mail for mail in mails if mail.reply_id},
        [mail for mail in mails if not (mail.reply_id or _will_be_dropped(mail, conversation))],
    )


def _will_be_dropped(mail: Mail, conversation: Conversation) -> bool:
    is_taken = conversation.handover in {Handover.ACTIVE, Handover.CLOSED}
    return mail.kind == Kind.TICKET and not mail.is_decided and is_taken


def _draft(message: Message, conversation: Conversation) -> Draft:
    words = translating.config_in(status.config_of(conversation.agent), "").chat.words
    return Draft(bodies.as_text(message, words), bool(personal.masks_in(message.text)))
