"""The import job. A conversation that is already there is left alone, so it is safe to repeat."""

from dataclasses import dataclass
from itertools import islice
from typing import Any

from django.db import transaction

from agents.engine.messages import dump_parts
from agents.models import Agent
from conversations import summaries
from conversations.models import Conversation, Feedback, Message, ReviewState, Source, Status
from conversations.search import index
from conversations.transfer.records import ConversationRecord, MessageRecord
from dashboard.app_settings import retention as retention_settings
from dashboard.app_settings.retention import Retention
from dashboard.audit import log
from dashboard.errors import Invalid, NotFound
from dashboard.jobs import uploads
from dashboard.jobs.models import Job
from dashboard.language import reading
from dashboard.language.text import counted, shorten
from dashboard.storage.batches import give_way
from dashboard.validation import clean_json, validate

BATCH = 100


@dataclass
class Unsaved:
    conversation: Conversation
    messages: list[Message]
    feedback: list[Feedback]
    expired_messages: int


def title(agent: Agent) -> str:
    return f"Import conversations into “{agent}”"


def run(job: Job) -> None:
    agent = Agent.objects.filter(pk=job.data["agent"]).first()
    with uploads.source_of(job) as file:
        if agent is None:
            raise NotFound("The agent has been deleted.")
        encoding = job.data["guessed"] = reading.legacy_encoding(file)
        records = reading.json_records(file, ("conversations", "data"), encoding)
        numbered = islice(enumerate(records, 1), job.data.get("read", 0), None)
        while batch := list(islice(numbered, BATCH)):
            retention = retention_settings.current()
            ready = [each for n, raw in batch if (each := _read(job, n, raw, agent, retention))]
            with transaction.atomic():
                _store(job, agent, ready)
                job.checkpoint(file.tell() - job.done, read=batch[-1][0])
            give_way()
    added = counted(job.data.get("added", 0), "conversation")
    log.record(job.actor, log.Action.IMPORTED, f"{added} into “{agent}”")


def summary(job: Job) -> list[str]:
    counts = {
        "already there": job.data.get("present"),
        "past retention, not stored": job.data.get("expired"),
        "unreadable": job.data.get("failed"),
    }
    lines = [f"{counted(job.data.get('added', 0), 'conversation')} imported."]
    lines += [f"{count:,} {what}." for what, count in counts.items() if count]
    if early := job.data.get("expired_messages"):
        lines.append(f"{counted(early, 'early message')} past retention, not stored.")
    if guessed := job.data.get("guessed"):
        lines.append(f"The file is not UTF-8, and was read as {guessed}.")
    return [*lines, *job.data.get("problems", [])]


def _read(job: Job, number: int, raw: Any, agent: Agent, retention: Retention) -> Unsaved | None:
    try:
        record = validate(ConversationRecord, clean_json(raw))
    except (Invalid, RecursionError) as error:
        job.note_problem(f"Record {number:,}: {_cause(error)}.")
        return None
    unsaved = _rows(record, agent, retention)
    if unsaved.conversation.last_message_at <= retention.cutoff:
        job.count(expired=1)
        return None
    return unsaved


def _cause(error: Exception) -> str:
    if not isinstance(error, Invalid):
        return "it is nested too deeply"
    fault = error.faults[0]
    # A context's keys are the user's, and a job must not hold them.
    return f"{'.'.join(map(str, fault.loc[:3])) or 'it'}: {fault.msg}"


def _rows(record: ConversationRecord, agent: Agent, retention: Retention) -> Unsaved:
    everything = [_message(each, record, replaced=False) for each in record.messages]
    if record.replaced_messages:
        everything += [_message(each, record, replaced=True) for each in record.replaced_messages]
        everything.sort(key=lambda message: message.created_at)
    messages = [message for message in everything if message.created_at > retention.cutoff]
    for message in messages:
        if retention.private:
            message.forget_content()
    by_id = {message.external_id: message for message in messages if message.role == "assistant"}
    feedback = {
        given.message_id: Feedback(
            message=by_id[given.message_id],
            vote=given.vote,
            tags=[] if retention.private else given.tags or [],
            notes="" if retention.private else given.notes or "",
            created_at=given.created_at or record.created_at,
            updated_at=given.created_at or record.created_at,
        )
        for given in record.feedback or []
        if given.message_id in by_id
    }
    votes = {id(row.message): row.vote for row in feedback.values()}
    figures = summaries.of(
        (*(getattr(m, name) for name in summaries.COLUMNS[:-1]), votes.get(id(m))) for m in messages
    )
    titled = summaries.title_from(messages) if len(messages) == len(everything) else {}
    if titled and record.title and record.title != record.id:
        titled["title"] = shorten(record.title, summaries.TITLE_LENGTH)
    conversation = Conversation(
        agent=agent,
        external_id=record.id,
        user_id=record.user_token or (record.metadata and record.metadata.user) or "",
        source=Source.PREVIEW if record.is_from_dashboard else Source.IMPORT,
        created_at=record.created_at,
        last_message_at=max((m.created_at for m in everything), default=record.created_at),
        review_state=ReviewState.ATTENTION
        if figures["failed"] or figures["downvoted"]
        else ReviewState.NEW,
        **figures,
        **titled,
    )
    return Unsaved(conversation, messages, list(feedback.values()), len(everything) - len(messages))


def _message(record: MessageRecord, within: ConversationRecord, *, replaced: bool) -> Message:
    written = record.created_at or within.created_at
    return Message(
        external_id=record.id,
        role=record.role,
        replaced=replaced,
        created_at=written,
        updated_at=record.updated_at or written,
        parts=dump_parts(record.read_parts()),
        turn_context=record.turn_context or None,
        status=Status.INTERRUPTED
        if record.status == "streaming"
        else record.status or Status.COMPLETE,
        ending=record.finish_reason or "",
        error=record.error or "",
        version=record.agent_version,
        model=record.model or "",
        input_tokens=record.input_tokens,
        output_tokens=record.output_tokens,
        usage_estimated=bool(record.usage_estimated),
        cost=record.cost_usd,
        cached=bool(record.is_cache_hit),
        first_token_ms=record.first_token_ms,
        duration_ms=record.duration_ms,
    )


def _store(job: Job, agent: Agent, batch: list[Unsaved]) -> None:
    ids = [each.conversation.external_id for each in batch]
    stored = Conversation.objects.filter(external_id__in=ids, deleted_at=None)
    # The agent is compared here, so that the database looks up by ID whatever its statistics say.
    present = {
        found for found, owner in stored.values_list("external_id", "agent") if owner == agent.pk
    }
    new = []
    for each in batch:
        if each.conversation.external_id not in present:
            present.add(each.conversation.external_id)
            new.append(each)
    Conversation.objects.bulk_create(each.conversation for each in new)
    for each in new:
        for message in each.messages:
            message.conversation = each.conversation
    index.add(Message.objects.bulk_create(message for each in new for message in each.messages))
    Feedback.objects.bulk_create(row for each in new for row in each.feedback)
    early = sum(each.expired_messages for each in new)
    job.count(added=len(new), present=len(batch) - len(new), expired_messages=early)
