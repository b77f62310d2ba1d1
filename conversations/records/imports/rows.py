"""Turns an imported record into unsaved rows, as far as retention allows."""

from dataclasses import dataclass, field
from heapq import merge
from typing import Any

from agents.engine.messages import dump_parts, load_parts
from agents.engine.redaction import Redactor
from agents.models import Agent
from conversations.models import (
    Conversation,
    Feedback,
    Handover,
    HandoverEpisode,
    Message,
    Status,
    Traffic,
)
from conversations.records import claims, summaries, transcripts
from conversations.records.attachments.decoding import CleanFile
from conversations.records.exports.records import (
    ActionRecord,
    ConversationRecord,
    MessageRecord,
    columns,
)
from conversations.records.exports.reviews import unreviewed_state
from conversations.records.exports.tolerance import Skipped
from conversations.records.imports import actions, episodes, reviews
from conversations.records.imports.attachments import Restoring
from conversations.records.privacy import user_data
from dashboard.app_settings.retention import Retention
from dashboard.language.text import shorten


@dataclass
class Unsaved:
    conversation: Conversation
    messages: list[Message]
    feedback: list[Feedback]
    expired_messages: int
    skipped: Skipped = field(default_factory=list)
    review: reviews.Review | None = None
    # Whether it was exported from the agent that it is imported into.
    was_here: bool = False
    actions: list[ActionRecord] = field(default_factory=list)
    episodes: list[HandoverEpisode] = field(default_factory=list)
    files: dict[str, CleanFile] = field(default_factory=dict)


def of(raw: Any, agent: Agent, retention: Retention) -> Unsaved | None:
    """None for a conversation that is past retention."""
    skipped: Skipped = []
    record = ConversationRecord.read(raw, skipped)
    restoring = Restoring(skipped)
    everything, by_position = _messages(record, restoring)
    _give_feedback(record, everything, by_position, skipped)
    messages = transcripts.readable(everything, retention)
    if redactor := Redactor.of(agent):
        record.title = redactor.value(record.title)
        for message in messages:
            _mask(message, redactor)

    conversation = Conversation(
        agent=agent,
        source=_traffic_of(record),
        **columns(record),
        **summaries.of_messages(messages),
    )
    conversation.unsourced = any(message.unsourced for message in messages)
    conversation.user_id = record.user_token or (record.metadata and record.metadata.user) or ""
    times = filter(None, [record.last_activity_at, *(each.created_at for each in everything)])
    conversation.last_message_at = max(times, default=record.created_at)
    if conversation.last_message_at <= retention.cutoff or (everything and not messages):
        return None
    if not conversation.is_counted:
        conversation.resolution = None
    if record.conversation_metadata:
        conversation.cached_at = record.conversation_metadata.cached_at
    # Whoever waited did so somewhere else, and no reply from here would reach them.
    conversation.handover = record.handover and Handover.CLOSED
    # An export of release 0.2.0 has the address without its digest.
    left = user_data.email_digest(record.handover_contact or "")
    conversation.user_email_digest = record.user_email_digest or left
    if record.handover_contact and retention.keeps_content(record.created_at):
        conversation.contact = record.handover_contact
        conversation.contact_written_at = record.created_at
    asked_at = max(
        (m.created_at for m in everything if m.role == "user"), default=record.created_at
    )
    if record.user_claims and retention.keeps_content(asked_at):
        conversation.claims = claims.kept(record.user_claims, redactor)
        conversation.claims_written_at = asked_at
    conversation.review_state = unreviewed_state(conversation)
    review = (
        reviews.apply(record.review, conversation, retention, skipped) if record.review else None
    )
    if len(messages) == len(everything):
        _give_title(conversation, record, messages, retention)
    feedback = [given for message in messages if (given := transcripts.feedback_on(message))]
    expired = len(everything) - len(messages)
    was_here = conversation.is_counted and "agentId" in raw and raw["agentId"] == str(agent.pk)
    acted = list(actions.kept(record, retention, redactor, skipped))
    conversation.actions_changed_at = conversation.last_message_at if acted else None
    handed = list(episodes.of(record, conversation, retention, redactor))
    return Unsaved(
        conversation,
        messages,
        feedback,
        expired,
        skipped,
        review,
        was_here,
        acted,
        handed,
        restoring.files,
    )


def _traffic_of(record: ConversationRecord) -> Traffic:
    if record.history:
        return Traffic.HISTORY
    return Traffic.PREVIEW if record.is_from_dashboard else Traffic.IMPORT


def _mask(message: Message, redactor: Redactor) -> None:
    message.parts = dump_parts(redactor.parts(load_parts(message.parts)))
    sender = message.sender_digest  # A run of its digits may look like a card.
    for name in ("turn_context", "suggestions", "error", "email"):
        setattr(message, name, redactor.value(getattr(message, name)))
    if message.email and sender:
        message.email["senderDigest"] = sender
    message.unsourced = redactor.excerpts(message.unsourced, message.text)
    if feedback := transcripts.feedback_on(message):
        feedback.tags, feedback.notes = redactor.value([feedback.tags, feedback.notes])


def _messages(
    record: ConversationRecord, restoring: Restoring
) -> tuple[list[Message], dict[int | None, Message]]:
    """All of them in order, and the replaced ones by their `position`."""
    current = [_message(each, record, restoring, replaced=False) for each in record.messages]
    placed: dict[int, Message] = {}
    unplaced = []
    for each in record.replaced_messages or []:
        message = _message(each, record, restoring, replaced=True)
        if each.position is None or each.position in placed:
            unplaced.append(message)
        else:
            placed[each.position] = message
    everything = list(merge(current, unplaced, key=lambda message: message.created_at))
    for position in sorted(placed):
        everything.insert(position, placed[position])
    return everything, dict(placed.items())


def _message(
    record: MessageRecord, within: ConversationRecord, restoring: Restoring, *, replaced: bool
) -> Message:
    written = record.created_at or within.created_at
    message = Message(
        **{"created_at": written, "updated_at": written} | columns(record),
        replaced=replaced,
        parts=dump_parts([*restoring.in_place(record.read_parts())]),
    )
    if message.status == Status.STREAMING:
        message.status = Status.INTERRUPTED
    if not message.has_content:
        message.forget_content()
    return message


def _give_feedback(
    record: ConversationRecord,
    messages: list[Message],
    by_position: dict[int | None, Message],
    skipped: Skipped,
) -> None:
    by_id = {each.external_id: each for each in messages if each.role == "assistant"}
    by_id |= {m.external_id: m for m in messages if m.role == "assistant" and not m.replaced}
    for given in record.feedback or []:
        answer = by_position.get(given.message_position) or by_id.get(given.message_id)
        if answer is None or answer.role != "assistant":
            skipped.append("unmatched vote")
            continue
        if transcripts.feedback_on(answer):
            skipped.append("repeated vote")
        written = given.created_at or record.created_at
        answer.feedback = Feedback(
            **{"created_at": written, "updated_at": written} | columns(given),
            imported_id=given.id or "",
        )
        if not answer.has_content:
            answer.feedback.tags, answer.feedback.notes = [], ""


def _give_title(
    conversation: Conversation,
    record: ConversationRecord,
    messages: list[Message],
    retention: Retention,
) -> None:
    # An export shows the ID in place of a title that has expired.
    if record.title == record.id:
        return
    asked = summaries.title_from(messages)
    title = shorten(record.title or "", summaries.TITLE_LENGTH) or asked.get("title")
    earliest = min((message.created_at for message in messages), default=record.created_at)
    written = asked.get("title_written_at", earliest)
    if title and retention.keeps_content(written):
        conversation.title, conversation.title_written_at = title, written
