"""Gives an imported conversation what the team had done to it."""

from dataclasses import dataclass, field
from datetime import datetime

from agents.engine.redaction import Redactor
from conversations.models import Conversation
from conversations.records.exports.records import ReviewRecord
from conversations.records.exports.tolerance import Skipped
from dashboard.app_settings.retention import Retention
from dashboard.members import Member


@dataclass(frozen=True)
class ImportedNote:
    text: str
    created_at: datetime
    author: Member | None
    # Of an author who is no member here.
    author_name: str | None


@dataclass
class Review:
    """The parts that have tables of their own, which the inbox fills."""

    conversation: Conversation
    labels: list[str] = field(default_factory=list)
    notes: list[ImportedNote] = field(default_factory=list)


def apply(
    record: ReviewRecord, conversation: Conversation, retention: Retention, skipped: Skipped
) -> Review:
    """Members are known by their email addresses, and none is ever made."""
    emails = filter(None, [record.assignee, *(note.author for note in record.notes)])
    members = Member.objects.in_bulk({each.lower() for each in emails}, field_name="email")
    conversation.review_state = record.state or conversation.review_state
    conversation.assignee = members.get((record.assignee or "").lower())
    if record.assignee and not conversation.assignee:
        skipped.append("unknown assignee")
    if record.resolution and conversation.is_counted:
        conversation.correction = conversation.resolution = record.resolution

    review, redactor = Review(conversation, record.labels), Redactor.of(conversation.agent)
    for note in record.notes:
        written = note.created_at or conversation.last_message_at
        if not retention.keeps_content(written):
            skipped.append("expired note")
            continue
        author = members.get((note.author or "").lower())
        name = None if author else note.author_name or note.author
        review.notes.append(ImportedNote(redactor.text(note.text), written, author, name))
    return review
