"""The one way in for a mail. It is stored as a message at once, and a job answers it later."""

import hashlib
from dataclasses import replace
from typing import Any

from django.conf import settings
from django.db import IntegrityError, transaction
from django.utils import timezone

from agents.engine.messages import ChatMessage, Text, dump_parts, new_id
from agents.engine.redaction import Redactor
from agents.models import Agent, Version
from conversations.answering.handover import contacts, handovers
from conversations.answering.turns import sides
from conversations.answering.turns.request import TurnRequest
from conversations.channels.email import attaching, channel, limits, queue, threads
from conversations.channels.email.models import Received, Why
from conversations.channels.email.reading import parsing
from conversations.channels.email.reading.letter import Letter
from conversations.models import Conversation, HandoverCause, Message, ReviewState
from conversations.models.message import EMAIL_IN_A_CHAT
from conversations.outcomes.insights import totals
from conversations.records import summaries
from conversations.records.attachments import store
from conversations.records.privacy.user_data import email_digest
from conversations.records.search import index
from dashboard.app_settings import retention
from dashboard.errors import Conflict, Refusal
from dashboard.jobs import capped
from dashboard.language.reading import UnreadableFile
from dashboard.language.text import counted, shorten
from dashboard.mail import headers
from dashboard.mail.outgoing import State

MAX_BYTES = settings.MAX_EMAIL_BYTES
# Of new text. The rest is in the whole message, which only people read.
MAX_CHARACTERS = 20_000
_OTHER_ADDRESS = (
    "It asks for replies at another address than the one that it came from, "
    "so a person must send the answer."
)
_FORGED = "Your mail server found that it may not come from its From address."
# As long as a conversation's address can be.
_MAX_ADDRESS = 200


class Unreadable(Refusal):
    status = 422
    code = "UNREADABLE_EMAIL"


def accept(agent: Agent, raw: bytes) -> Received:
    """Once it returns, the mail is safe here. Call it outside any transaction."""
    _require_storage()
    letter = _read(raw)
    named = f"{letter.sender} {letter.message_id}".encode() if letter.message_id else raw
    key = hashlib.sha256(named).hexdigest()
    earlier = Received.objects.filter(agent=agent, key=key)
    if received := earlier.first():
        return received
    if why := _why_not_answered(agent, letter):
        with transaction.atomic():
            _note_bounce(letter)
            return set_aside(agent, key, why)
    files = attaching.read(letter.files, takes_files=agent.takes_files)
    try:
        return _store(agent, key, _masked(letter, agent), files)
    except IntegrityError:
        if received := earlier.first():  # It has arrived twice at once.
            return received
        raise


def set_aside(agent: Agent, key: str, why: Why) -> Received:
    """Only its reason and its time are kept."""
    name = key if len(key) == 64 else hashlib.sha256(key.encode()).hexdigest()
    return Received.objects.get_or_create(agent=agent, key=name, defaults={"why": why})[0]


def _require_storage() -> None:
    if retention.current().private:
        raise Conflict(
            "Email is unavailable in privacy mode, because no message is stored.",
            code="EMAIL_UNAVAILABLE",
        )


def _read(raw: bytes) -> Letter:
    if len(raw) > MAX_BYTES:
        raise Unreadable(f"A mail is at most {MAX_BYTES // 2**20} MB.")
    try:
        return capped.call(parsing.read, raw, size=len(raw))
    except UnreadableFile as error:
        raise Unreadable(str(error)) from None


def _why_not_answered(agent: Agent, letter: Letter) -> Why | None:
    if letter.automatic:
        return Why(letter.automatic)
    if not _is_usable(letter.sender):
        return Why.NO_SENDER
    if threads.is_about_a_ticket(agent, letter):
        return Why.HELPDESK
    # A contact form writes from the shop's own address, and names the customer in Reply-To.
    return Why.OWN if _answered_at(agent, letter) in threads.our_addresses(agent) else None


def _answered_at(agent: Agent, letter: Letter) -> str:
    is_other = _is_usable(letter.reply_to) and letter.reply_to not in threads.our_addresses(agent)
    return letter.reply_to if is_other else letter.sender


def _is_usable(address: str) -> bool:
    return 0 < len(headers.address_in(address)) <= _MAX_ADDRESS


def _note_bounce(letter: Letter) -> None:
    mail = threads.bounced(letter) if letter.is_final_failure else None
    # It may come back before the job has noted that it left.
    if mail and mail.state in {State.SENT, State.WAITING}:
        code = f" with the status {letter.bounce_status}" if letter.bounce_status else ""
        mail.change(state=State.UNDELIVERED, next_try_at=None, problem=f"It bounced{code}.")


def _masked(letter: Letter, agent: Agent) -> Letter:
    """Before any text is cut, since half of a card's number would not be recognised."""
    mask = Redactor.of(agent).text
    words = ("subject", "sender_name", "text", "whole")
    masked: dict[str, Any] = {name: mask(getattr(letter, name)) for name in words}
    return replace(letter, **masked)


@transaction.atomic
def _store(agent: Agent, key: str, letter: Letter, files: attaching.Files) -> Received:
    _require_storage()
    found, confirms = threads.find(agent, letter)
    conversation = found or _begin(agent, letter)
    if conversation.agent_id != agent.pk:  # Several agents may send from one address.
        letter = _masked(letter, conversation.agent)
    address = contacts.email_of(conversation)
    if confirms and not letter.fails_sender_check:
        conversation.contact_confirmed = True
    handovers.note_address(conversation, conversation.contact or address)
    notes = [_FORGED] if letter.fails_sender_check else []
    if letter.sender != address.lower():
        notes.append("Someone else in the thread wrote it." if found else _OTHER_ADDRESS)
    if left_out := threads.note_participants(conversation, letter, is_new=not found):
        others = counted(left_out, "address", "addresses")
        notes.append(f"It also went to {others} that replies do not go to.")
    is_for_people = _is_for_people(conversation)
    if not (is_for_people or limits.take_answer([address, *threads.copied(conversation)])):
        is_for_people = True
        notes.append(limits.ANSWERED_ENOUGH)
    message = _add_message(conversation, letter, files, notes)
    received = Received.objects.create(
        agent=agent,
        key=key,
        conversation=conversation,
        message=message,
        message_id_header=letter.message_id,
        next_try_at=None if is_for_people else timezone.now(),
        needs_review=_FORGED in notes or _OTHER_ADDRESS in notes,
    )
    if is_for_people:
        handovers.put_in_the_queue(conversation, HandoverCause.EMAIL)
    queue.start()
    # Last, because every turn of the agent waits for the same row of totals.
    if not found and agent.live_version:
        number = _version_for(conversation, agent.live_version).number
        totals.add(agent.pk, number, conversation.source, timezone.now(), conversations=1)
    return received


def _version_for(conversation: Conversation, live: Version) -> Version:
    """The one that will answer it, which during a trial may be the candidate."""
    name = conversation.external_id
    entry = sides.enter(
        TurnRequest(channel.CHANNEL, conversation.agent, live, [], conversation_id=name)
    )
    return entry.trial.candidate if entry and entry.on_candidate else live


def _is_for_people(conversation: Conversation) -> bool:
    """The agent never answers a mail in a chat, whose user may be signed in."""
    is_on = conversation.is_email and channel.settings_of(conversation.agent).enabled
    return not is_on or (conversation.with_people and not conversation.waits_only_for_a_draft)


def _begin(agent: Agent, letter: Letter) -> Conversation:
    if not (agent.live_version and channel.settings_of(agent).enabled):
        raise Conflict(
            "Email is off for this agent. Turn it on in the editor, and publish.",
            code="EMAIL_UNAVAILABLE",
        )
    return Conversation.objects.create(
        agent=agent,
        external_id=new_id("email_"),
        source=channel.CHANNEL.traffic,
        reply_route=channel.CHANNEL.reply_route,
        contact=_answered_at(agent, letter),
        contact_written_at=timezone.now(),
    )


def _add_message(
    conversation: Conversation, letter: Letter, files: attaching.Files, notes: list[str]
) -> Message:
    redactor, now = Redactor.of(conversation.agent), timezone.now()
    subject, text = letter.subject, letter.text or letter.subject
    if len(text) > MAX_CHARACTERS:
        notes.append(f"The agent is given only its first {MAX_CHARACTERS:,} characters.")
    attached, kept = files.parts_within(store.known(conversation.pk, retention.current()))
    context = {"channel": "email", "subject": subject, "name": letter.sender_name}
    said = ChatMessage(
        role="user",
        parts=[*([Text(text=text[:MAX_CHARACTERS])] if text else []), *redactor.parts([*attached])],
    )
    is_first = not conversation.message_count
    message = Message.objects.create(
        conversation=conversation,
        external_id=new_id("alg_msg_" if conversation.is_email else EMAIL_IN_A_CHAT),
        role="user",
        parts=dump_parts(said.parts),
        turn_context={k: v for k, v in context.items() if v} if conversation.is_email else None,
        email={
            "subject": subject,
            "whole": letter.whole,
            "senderDigest": email_digest(letter.sender),
            "notes": list(dict.fromkeys([*notes, *files.notes])),
        },
    )
    store.keep([message], kept)
    index.add([message])
    changes: dict[str, object] = {"last_message_at": now, "user_wrote_at": now, "mailed_at": now}
    if is_first:
        changes |= {
            "title": shorten(subject or text, summaries.TITLE_LENGTH),
            "title_written_at": now,
        }
    if conversation.review_state == ReviewState.REVIEWED:
        changes["review_state"] = ReviewState.NEW
    summaries.refresh(conversation.pk, **changes)
    return message
