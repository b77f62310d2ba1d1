"""Checks stored answers for unsourced facts. Analysis calls it, so no turn waits for it."""

from collections.abc import Sequence
from uuid import UUID

from django.db import transaction
from django.db.models import QuerySet

from agents.engine.messages import load_parts
from agents.models import Version
from conversations.answering.sourcing.evidence import Evidence, Reader
from conversations.answering.turns import given
from conversations.models import Conversation, Message, Status
from conversations.records import summaries, transcripts
from conversations.records.memory import store
from dashboard.app_settings import retention as retention_settings
from dashboard.app_settings.retention import Retention
from dashboard.jobs.models import Job
from dashboard.storage.batches import ids_of, in_batches

_BATCH = 200


def unchecked() -> QuerySet[Message]:
    return Message.objects.filter(given__isnull=False).exclude(status=Status.STREAMING)


def check_waiting(job: Job, agent_id: UUID | None) -> None:
    waiting = unchecked().filter(conversation__agent=agent_id) if agent_id else unchecked()
    read = Reader()
    for batch in in_batches(ids_of(waiting), _BATCH):
        rows = unchecked().filter(pk__in=batch)
        # The reading is done outside any transaction, where it holds up no turn.
        read_at = dict(rows.values_list("pk", "updated_at"))
        theirs = Conversation.objects.filter(pk__in=rows.values("conversation"), deleted_at=None)
        found: dict[int, list[str] | None] = {}
        for conversation in theirs:
            job.let_answers_pass()
            found |= {each.pk: each.unsourced for each in checked(conversation, read)}
        with transaction.atomic():
            conversations = summaries.lock_conversations_of(rows)
            for pk, updated_at in read_at.items():
                # One that was emptied or went on meanwhile matches nothing.
                same = unchecked().filter(pk=pk, updated_at=updated_at)
                same.update(given=None, unsourced=found.get(pk))
            summaries.refresh_unsourced(conversations)
            job.checkpoint()


def checked(conversation: Conversation, read: Reader) -> list[Message]:
    """Its messages, with `unsourced` set on the answers that wait. Nothing is saved."""
    retention = retention_settings.current()
    messages = transcripts.messages_of(conversation, retention)
    for position, answer in enumerate(messages):
        if answer.given:
            evidence = _evidence(conversation, answer, messages[:position], retention)
            answer.unsourced = evidence.unsourced_in(load_parts(answer.parts), read)
    return messages


def verdict_on(message: Message) -> list[str] | None:
    """What a person replied is a source."""
    return [] if message.author else message.unsourced


def _evidence(
    conversation: Conversation, answer: Message, before: Sequence[Message], retention: Retention
) -> Evidence:
    note: given.Note = answer.given
    # Which of the replaced messages led to a replaced answer is not kept, so they all count.
    earlier = [m for m in before if m.has_content and (answer.replaced or not m.replaced)]
    memories = store.of_user(conversation.user_id, retention).filter(pk__in=note["memories"])
    texts = [*note["texts"], *(f"{each.created_at.date()}\n\n{each.text}" for each in memories)]
    for version in Version.objects.filter(agent=conversation.agent_id, number=answer.version or 0):
        texts += [version.system_prompt, version.instructions, *given.descriptions(version.tools)]
    all_kept = len(earlier) >= note["messages"] and len(memories) == len(note["memories"])
    evidence = Evidence(texts, whole=note["whole"] and all_kept, unmasked=note["unmasked"])
    for message in earlier:
        evidence.add(message.as_chat(), verdict_on(message))
    return evidence
