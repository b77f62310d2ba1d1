"""What the team did to conversations, for the dashboard's JSON exports. No end user is given it."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from conversations.models import Conversation, ReviewState
from conversations.records.exports.shapes import timestamp
from dashboard.app_settings.retention import Retention
from dashboard.members import Member
from dashboard.storage import sql

_NOTE = ("text", "created_at", "author__email", "author__name", "author_name")


def unreviewed_state(conversation: Conversation) -> ReviewState:
    """The state that an import gives a conversation whose record states none."""
    needs_attention = conversation.failed or conversation.downvoted
    return ReviewState.ATTENTION if needs_attention else ReviewState.NEW


def of(conversations: Sequence[Conversation], retention: Retention) -> dict[int, dict[str, Any]]:
    """By key, for those that have anything to tell. It takes three queries, however many they are."""
    labels, notes = labels_of(conversations), _notes_of(conversations, retention)
    assignees = Member.objects.filter(
        pk__in={pk for each in conversations if (pk := each.assignee_id)}
    )
    emails: dict[int | None, str] = dict(assignees.values_list("pk", "email"))
    return {
        each.pk: {
            "state": each.review_state,
            "assignee": emails.get(each.assignee_id),
            "resolution": each.correction,
            "labels": labels[each.pk],
            "notes": notes[each.pk],
        }
        for each in conversations
        if each.assignee_id
        or each.correction
        or each.pk in labels
        or each.pk in notes
        or each.review_state != unreviewed_state(each)
    }


def labels_of(conversations: Sequence[Conversation]) -> dict[int, list[str]]:
    keys = sql.among([each.pk for each in conversations])
    labelled = Conversation.objects.filter(pk__in=keys, labellings__isnull=False)
    labels = defaultdict(list)
    for pk, name in labelled.order_by("labellings__label").values_list(
        "pk", "labellings__label__name"
    ):
        labels[pk].append(name)
    return labels


def _notes_of(
    conversations: Sequence[Conversation], retention: Retention
) -> dict[int, list[dict[str, Any]]]:
    keys = sql.among([each.pk for each in conversations])
    noted = Conversation.objects.filter(pk__in=keys, notes__created_at__gt=retention.content_cutoff)
    rows = noted.values_list("pk", "notes", *(f"notes__{column}" for column in _NOTE))
    notes = defaultdict(list)
    for pk, _, text, written, email, name, imported_name in sorted(rows):
        notes[pk].append(
            {
                "text": text,
                "createdAt": timestamp(written),
                "author": email,
                "authorName": name or imported_name,
            }
        )
    return notes
