"""The import job. A conversation that is already there is left alone, so it is safe to repeat."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import IO, Any

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet
from django.dispatch import Signal

from agents.engine.redaction import Redactor
from agents.knowledge.readers.rows import Row
from agents.models import Agent
from conversations.models import Conversation, Feedback, HandoverEpisode, Message, Traffic
from conversations.records.attachments import store as attachments
from conversations.records.imports import history, rows
from conversations.records.imports.helpdesks import files
from conversations.records.imports.helpdesks.tickets import BadRecord, Ticket
from conversations.records.imports.rows import Unsaved
from conversations.records.privacy import erasure, sweep, user_data
from conversations.records.search import index
from dashboard.app_settings import retention as retention_settings
from dashboard.app_settings.retention import Retention
from dashboard.audit import log
from dashboard.errors import Conflict, Invalid, NotFound
from dashboard.jobs import capped, uploads
from dashboard.jobs.models import Job
from dashboard.language import reading
from dashboard.language.text import counted
from dashboard.storage.batches import give_way

BATCH = 100
KINDS_OF_SKIPPED = 30
# In one conversation. Each takes far more memory than its place in the file.
_MAX_VALUES = 1_000_000

# Sent with the `job`, before it looks for what is already there.
beginning = Signal()
# Sent with `conversations`, `messages`, `feedback`, `reviews` and `actions`, in their transaction.
stored = Signal()
# Sent there too, with those of the `conversations` that were exported from this very agent.
restored = Signal()

_TABLE = re.compile(r"\s*[^\s\[{</#`][^\n{]*[,;\t]")
_XML = re.compile(r"\W*<(\?xml|(helpdesk-)?tickets?)\b")
_PACKED = (b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0")
_AS_HISTORY = (
    "Import it again with “History from a helpdesk” ticked, or add --history to the command."
)


def title(agent: Agent) -> str:
    return f"Import conversations into “{agent}”"


def require_room_for_words(retention: Retention) -> None:
    if retention.private:
        raise Conflict(
            "Privacy mode stores no messages, so nothing can be imported. "
            "Choose a retention period under Settings, Retention, and import again."
        )


def run(job: Job) -> None:
    agent = Agent.objects.filter(pk=job.data["agent"]).first()
    with uploads.source_of(job) as file:
        if agent is None:
            raise NotFound("The agent has been deleted.")
        require_room_for_words(retention_settings.current())
        numbered = islice(enumerate(_records(job, file), 1), job.data.get("read", 0), None)
        # A conversation that is about to go would keep its own replacement out.
        erasure.hide_batches(job)
        beginning.send(None, job=job)
        while batch := list(_next_batch(numbered, file)):
            retention = sweep.caught_up(actor=job.actor)
            require_room_for_words(retention)
            ready = [each for _, row in batch if (each := _read(job, *row, agent, retention))]
            with transaction.atomic():
                # Held, so that its deletion either is seen here or comes later and finds the batch.
                if (
                    not Agent.objects.select_for_update(no_key=True)
                    .filter(pk=agent.pk)
                    .values("pk")
                ):
                    raise NotFound("The agent has been deleted.")
                _store(job, agent, _not_erased(job, ready))
                job.checkpoint(file.tell() - job.done, read=batch[-1][0])
            give_way()
        _require_some(job)
    added = counted(job.data.get("added", 0), "conversation")
    log.record(job.actor, log.Action.IMPORTED, f"{added} into “{agent}”", [agent])


def _next_batch(numbered: Iterator[tuple[int, Row]], file: IO[bytes]) -> Iterator[tuple[int, Row]]:
    start = file.tell()
    for each in islice(numbered, BATCH):
        yield each
        if file.tell() - start >= capped.BATCH_BYTES:
            return


def _records(job: Job, file: IO[bytes]) -> Iterator[Row]:
    head = file.read(2**20)
    file.seek(0)
    is_packed = head.startswith(_PACKED)
    encoding = job.data["guessed"] = "" if is_packed else reading.legacy_encoding(file)
    if job.data.get("history"):
        return capped.read(files.read, file)
    _refuse_other_formats(head)
    for helpdesk in list(capped.read(files.helpdesk_of, file)):
        raise reading.UnreadableFile(f"The file looks like an export of {helpdesk}. {_AS_HISTORY}")
    records = capped.read(reading.json_records, file, _wrappers(head), encoding, _MAX_VALUES)
    return ((f"Record {number:,}", raw) for number, raw in enumerate(records, 1))


def _require_some(job: Job) -> None:
    read = job.data.get("read", 0)
    if not read and not job.data.get("may_be_empty"):
        raise reading.UnreadableFile("The file holds no conversations.")
    if read and read == job.data.get("unasked"):
        raise reading.UnreadableFile("None of the file's tickets has a customer's message.")
    if read and read == job.data.get("failed", 0) + job.data.get("unasked", 0):
        raise reading.UnreadableFile("None of the file's records could be read as a conversation.")


def summary(job: Job) -> list[str]:
    counts = {
        "already there": job.data.get("present"),
        "past retention, not stored": job.data.get("expired"),
        "of users who have been erased, not stored": job.data.get("erased"),
        "spam or deleted, not stored": job.data.get("discarded"),
        "with no public message from a customer, not stored": job.data.get("unasked"),
        "unreadable": job.data.get("failed"),
    }
    lines = [f"{counted(job.data.get('added', 0), 'conversation')} imported."]
    lines += [f"{count:,} {what}." for what, count in counts.items() if count]
    if early := job.data.get("expired_messages"):
        lines.append(f"{counted(early, 'early message')} past retention, not stored.")
    skipped = sorted(job.data.get("skipped", {}).items())
    lines += [f"{counted(count, what)} skipped." for what, count in skipped]
    if guessed := job.data.get("guessed"):
        lines.append(f"The file is not UTF-8, and was read as {guessed}.")
    return [*lines, *job.data.get("problems", [])]


def _refuse_other_formats(head: bytes) -> None:
    if head.startswith(_PACKED):
        what = "a spreadsheet or an archive"
    elif _TABLE.match(_as_text(head)):
        what = "a CSV table"
    elif _XML.match(_as_text(head)):
        what = "XML"
    else:
        return
    raise reading.UnreadableFile(
        f"The file looks like {what}, which can only be imported as history. {_AS_HISTORY} "
        "Conversations from Greenroom must be exported as JSON or JSON Lines."
    )


def _wrappers(head: bytes) -> tuple[str, ...]:
    """A file that opens with a conversation has none, whatever that one's fields are called."""
    with suppress(ValueError, RecursionError):
        first, _ = json.JSONDecoder().raw_decode(_as_text(head).lstrip())
        if isinstance(first, dict) and "messages" in first:
            return ()
    return ("conversations", "data")


def _as_text(head: bytes) -> str:
    return head.decode(reading.marked_encoding(head) or "utf-8", "replace")


def _read(job: Job, place: str, raw: Any, agent: Agent, retention: Retention) -> Unsaved | None:
    if isinstance(raw, BadRecord):
        job.note_problem(f"{place}: {raw}.")
        return None
    left_out = []
    if isinstance(raw, Ticket):
        if raw.is_discarded or not any(each.by_customer for each in raw.said):
            job.count(discarded=raw.is_discarded, unasked=not raw.is_discarded)
            return None
        raw, left_out = history.record_of(raw, Redactor.of(agent)), raw.skipped
    try:
        unsaved = rows.of(raw, agent, retention)
    except Invalid as error:
        fault = error.faults[0]
        job.note_problem(f"{place}: {'.'.join(map(str, fault.loc)) or 'it'}: {fault.msg}.")
        return None
    job.count(expired=unsaved is None)
    if unsaved:
        unsaved.skipped += left_out
    return unsaved


def _not_erased(job: Job, batch: list[Unsaved]) -> list[Unsaved]:
    """History that has no date may be older than its user's erasure."""
    erased = user_data.last_erasures(name for each in batch for name in _user_of(each))
    kept = [
        each
        for each in batch
        if all(
            (began := each.conversation.began_at) and erased[name] < began
            for name in _user_of(each) & erased.keys()
        )
    ]
    job.count(erased=len(batch) - len(kept))
    return kept


def _user_of(unsaved: Unsaved) -> set[str]:
    senders = (each.sender_digest for each in unsaved.messages)
    return {unsaved.conversation.user_id, unsaved.conversation.user_email_digest or "", *senders}


def _store(job: Job, agent: Agent, batch: list[Unsaved]) -> None:
    ids = [each.conversation.external_id for each in batch]
    same_id = Conversation.objects.filter(external_id__in=ids, deleted_at=None)
    _make_way(same_id, agent, batch)
    # The agent is compared here, so that the database looks up by ID whatever its statistics say.
    present = {
        found for found, owner in same_id.values_list("external_id", "agent") if owner == agent.pk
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
    messages = Message.objects.bulk_create(message for each in new for message in each.messages)
    index.add(messages)
    for each in new:
        attachments.keep(each.messages, each.files)
    feedback = Feedback.objects.bulk_create(row for each in new for row in each.feedback)
    HandoverEpisode.objects.bulk_create(row for each in new for row in each.episodes)
    conversations = [each.conversation for each in new]
    reviews = [each.review for each in new if each.review]
    actions = [(each.conversation, action) for each in new for action in each.actions]
    # First, because totals are locked in the order of their kinds of traffic.
    if own := [each.conversation for each in new if each.was_here]:
        restored.send(None, conversations=own)
    stored.send(
        None,
        feedback=feedback,
        conversations=conversations,
        messages=messages,
        reviews=reviews,
        actions=actions,
    )
    early = sum(each.expired_messages for each in new)
    job.count(added=len(new), present=len(batch) - len(new), expired_messages=early)
    _count_skipped(job, new)


def _make_way(same_id: QuerySet[Conversation], agent: Agent, batch: list[Unsaved]) -> None:
    """An earlier import that privacy mode left with no words does not keep its words out."""
    with_words = {
        e.conversation.external_id for e in batch if any(m.has_content for m in e.messages)
    }
    has_words = Exists(Message.objects.filter(conversation=OuterRef("pk"), has_content=True))
    hollow = same_id.filter(~has_words, source=Traffic.IMPORT).values_list(
        "pk", "external_id", "agent"
    )
    if keys := [pk for pk, name, owner in hollow if owner == agent.pk and name in with_words]:
        erasure.hide(keys)


def _count_skipped(job: Job, batch: list[Unsaved]) -> None:
    counts = job.data["skipped"] = Counter(job.data.get("skipped", {}))
    for what in (what for each in batch for what in each.skipped):
        # A file may have any number of names. Those beyond the limit are counted without theirs.
        has_room = what in counts or len(counts) < KINDS_OF_SKIPPED
        counts[what if has_room else re.sub("“.*” ", "other ", what)] += 1
