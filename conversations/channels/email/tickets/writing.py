"""A ticket's headers and text."""

import mimetypes
from collections.abc import Iterator, Sequence
from zoneinfo import ZoneInfo

from django.core.mail import EmailMessage

from agents.config.chat import Words
from agents.secret_keys.user_tokens import is_verified
from conversations.answering.actions import showing
from conversations.answering.actions.models import Action
from conversations.answering.handover import contacts, status
from conversations.channels.email import bodies, threads
from conversations.channels.email.tickets import quoting
from conversations.models import Conversation, Message
from conversations.records import transcripts
from conversations.records.attachments import store
from conversations.records.attachments.limits import MB
from dashboard.accounts import links
from dashboard.app_settings import days, retention
from dashboard.app_settings.retention import Retention
from dashboard.language.text import counted, json_line, shorten
from dashboard.mail import headers, server
from dashboard.members import Member

# In Base64 it stays under the 10 MB that many mail servers take.
MAX_FILES_BYTES = 7 * MB
_MAX_TRANSCRIPT_BYTES = 50_000
_MAX_MESSAGE = 10_000
_MAX_ACTIONS = 20


def ticket(conversation: Conversation, *, is_correction: bool) -> EmailMessage:
    """It has no Auto-Submitted or Precedence header, since a helpdesk suspends automatic mail."""
    rule, address = retention.current(), contacts.email_of(conversation)
    stored = transcripts.messages_of(conversation, rule)
    said = [m for m in stored if (m.text or m.attachments) and not (m.replaced or m.is_a_draft)]
    files = _files_that_fit(conversation, said, rule)
    reply_to = "" if _is_the_teams(address, conversation) else address
    paragraphs = [
        *_lead(conversation, is_correction),
        _how_to_reach(conversation, address, reply_to),
        *_about(conversation),
        *_actions(conversation, rule),
        *_transcript(said, files),
    ]
    # A helpdesk echoes the subject to the requester, so no word of it is the user's.
    subject = f"Handover {conversation.pk} from {conversation.agent}"
    message = EmailMessage(
        headers.one_line(f"{subject}, with new contact details" if is_correction else subject),
        "\n\n".join(paragraphs) + "\n",
        server.required().sender,
        [status.settings_of(conversation.agent).ticket_address],
        reply_to=[reply_to] if reply_to else None,
    )
    for key, file in store.content_of(conversation.pk, files, rule).items():
        message.attach(files[key], file.data, file.media_type)
    return message


def _is_the_teams(address: str, conversation: Conversation) -> bool:
    """Zendesk takes abilities from an agent whose address is the Reply-To of someone else's mail."""
    is_ours = address.lower() in threads.our_addresses(conversation.agent)
    is_a_members = Member.objects.filter(email=address.lower()).exists
    return is_ours or (not contacts.is_confirmed(conversation) and is_a_members())


def _lead(conversation: Conversation, is_correction: bool) -> Iterator[str]:
    agent = quoting.inline(conversation.agent.name)
    yield f"Greenroom has handed over a conversation with {agent}. {conversation.shown_reason}"
    if is_correction:
        yield (
            "This replaces an earlier ticket for the same handover. "
            "The user has since left or changed their contact details."
        )
    if not conversation.with_people:
        yield "The conversation is no longer waiting in Greenroom."


def _how_to_reach(conversation: Conversation, address: str, reply_to: str) -> str:
    if not address:
        if not (contact := contacts.left_in(conversation)):
            return "The user left no address, so a reply to this ticket will not reach them."
        return (
            "The user left no email address, so a reply to this ticket will not reach them. "
            f"They left this, which is not confirmed:\n{quoting.block(contact)}"
        )
    if not reply_to:
        return f"The user gave {address}, which is one of your team's, so it is not the Reply-To."
    if contacts.is_confirmed(conversation):
        return f"The user's address is {address}. It is confirmed."
    return (
        f"The user's address is {address}. It is not confirmed, and may be someone else's. "
        "Do not quote the transcript in your reply."
    )


def _about(conversation: Conversation) -> Iterator[str]:
    if is_verified(conversation.user_id):
        yield f"Your app signed them in as:\n{quoting.block(conversation.user_id)}"
    if origin := links.origin():
        yield f"Open it in Greenroom:\n{origin}{conversation.get_absolute_url()}"


def _actions(conversation: Conversation, rule: Retention) -> Iterator[str]:
    actions = list(Action.objects.listed(rule).filter(conversation=conversation))
    if actions:
        left_out = ", of which the latest are listed" if len(actions) > _MAX_ACTIONS else ""
        yield f"The conversation has {counted(len(actions), 'action')}{left_out}."
    for action in actions[-_MAX_ACTIONS:]:
        inputs = quoting.block(shorten(json_line(action.input), 300)) if action.input else ""
        yield f"{showing.in_words(action.tool)}: {action.get_state_display()}\n{inputs}".strip()


def _files_that_fit(
    conversation: Conversation, said: Sequence[Message], rule: Retention
) -> dict[str, str]:
    """The latest, by their keys. Each is named for what it is, whatever its sender called it."""
    known, room = store.known(conversation.pk, rule), MAX_FILES_BYTES
    keys = dict.fromkeys(key for each in said for key in store.keys_in(each.parts) if key in known)
    names = {}
    for number, key in reversed(list(enumerate(keys, 1))):
        if (size := known[key].size or 0) <= room:
            room -= size
            ending = mimetypes.guess_extension(known[key].media_type or "") or ""
            names[key] = f"attachment-{number}{ending}"
    return names


def _transcript(said: Sequence[Message], files: dict[str, str]) -> list[str]:
    zone = ZoneInfo(days.current().zone)
    entries, room = list[str](), _MAX_TRANSCRIPT_BYTES
    for message in reversed(said):
        entry = _entry(message, files, zone)
        if (room := room - len(entry.encode())) < 0 and entries:
            break
        entries.append(entry)
    lead = f"Here is the transcript, in {zone} time."
    if left_out := len(said) - len(entries):
        lead += f" It leaves out {counted(left_out, 'earlier message')}."
    return [lead, *reversed(entries)]


def _entry(message: Message, files: dict[str, str], zone: ZoneInfo) -> str:
    at, text = message.created_at.astimezone(zone), message.text
    if message.role == "user":
        who = "User, by email" if message.email else "User"
    elif message.author:
        who = f"Team ({quoting.inline(message.author_name or '')})"
    else:
        who, text = "Agent", bodies.as_text(message, Words())
    lines = [f"{who}, {at.day} {at:%b %H:%M}", quoting.block(text[:_MAX_MESSAGE])]
    if len(text) > _MAX_MESSAGE:
        lines.append("The rest of this message is in Greenroom.")
    for file in message.attachments:
        name = files.get(file.get("key", ""))
        lines.append(f"This file is attached as {name}:" if name else "This file is not attached:")
        lines.append(quoting.block(file["name"]))
    return "\n".join(filter(None, lines))
