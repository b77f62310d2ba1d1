"""Gives every passage its vector: a few at once, and the rest in a job. Words work meanwhile."""

import hashlib
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import timedelta
from functools import partial
from typing import NamedTuple, TypeVar

from django.db import transaction
from django.db.models import Exists, Max, OuterRef, QuerySet
from django.utils import timezone

from agents.embedding import embedder as embedders
from agents.embedding.embedder import Busy, Embedder, Unavailable
from agents.embedding.models import EmbeddingChoice
from agents.knowledge.models import Chunk, Document, Embedding, Index
from agents.knowledge.passages import text_to_embed
from dashboard.jobs import running
from dashboard.jobs.models import Job, State
from dashboard.storage import bulk
from dashboard.storage.batches import give_way

KIND = "embed_passages"
TITLE = "Read knowledge for search by meaning"
BATCH = 64
# So few are read before the save returns, so that they hold from the next message.
AT_ONCE = 16
PAUSE_AFTER_A_FAILURE = timedelta(minutes=10)
# The least waits for a busy provider, in seconds. Most limits are by the minute, which these outlast.
_WAITS = (1, 2, 4, 8, 16, 32, 60)
_LONGEST_WAIT = 120
_PACE_BATCHES = 20
_T = TypeVar("_T")

# A vector and its model, by the digest of its text.
Known = dict[str, tuple[str, bytes]]


class Pace(NamedTuple):
    """What the job notes after each batch, so that any process can tell how long it will take."""

    run: int
    model: str
    # For one passage, over the latest batches.
    seconds: float
    # When the batch ended, as a timestamp.
    at: float
    # The job goes on with the passages whose keys are below this.
    before: int


def pending(embedder: Embedder) -> QuerySet[Chunk]:
    return Chunk.objects.exclude(
        Exists(Embedding.objects.filter(chunk=OuterRef("pk"), model=embedder.key))
    )


def pending_documents(index: Index) -> int:
    embedder = embedders.current()
    waiting = pending(embedder).filter(index_id=index.pk) if embedder else Chunk.objects.none()
    return waiting.values("document").distinct().count()


def of_documents(documents: QuerySet[Document]) -> Known:
    return _known(Embedding.objects.filter(chunk__document__in=documents))


def _known(rows: QuerySet[Embedding]) -> Known:
    return {d: (model, bytes(v)) for d, model, v in rows.values_list("digest", "model", "vector")}


def follow(documents: Sequence[Document], before: Known) -> None:
    """Call it in the transaction that saves them. An unchanged passage keeps its vector."""
    ids = [document.pk for document in documents]
    chunks = Chunk.objects.filter(document__in=ids)
    if before:
        by_id = dict(zip(ids, documents, strict=True))
        saved = list(chunks.defer("terms"))
        for chunk in saved:
            chunk.document = by_id[chunk.document_id]
        _insert(saved, before)
    transaction.on_commit(lambda: _read_or_queue(chunks), robust=True)


def _read_or_queue(chunks: QuerySet[Chunk]) -> None:
    if not (embedder := embedders.current()):
        return
    waiting = list(
        pending(embedder).filter(pk__in=chunks.values("pk")).values_list("pk", flat=True)
    )
    if 0 < len(waiting) <= AT_ONCE and not _failed_lately():
        with suppress(Unavailable):
            _read(embedder, waiting)
            return
    if waiting:
        start(actor="a change of knowledge")


def last_job() -> Job | None:
    return Job.objects.filter(kind=KIND).first()


def _failed_lately() -> bool:
    since = timezone.now() - PAUSE_AFTER_A_FAILURE
    return Job.objects.filter(kind=KIND, state=State.FAILED, finished_at__gt=since).exists()


def start(*, actor: str, at_once: bool = False) -> None:
    """Unless there is nothing to read, or a job is on it. `at_once` does not pause after a failure."""
    if running.unfinished(KIND) or (_failed_lately() and not at_once):
        return
    embedder = embedders.current() if Chunk.objects.exists() else None
    if embedder and pending(embedder).exists():
        running.start_again(KIND, TITLE, actor=actor)


def read_now(*, actor: str) -> Job | None:
    """For commands: returns when nothing waits, or the job has failed. None if nothing waited."""
    embedder = embedders.current()
    if not (embedder and pending(embedder).exists()):
        return None
    running.see_through(KIND)
    if not pending(embedder).exists():
        return last_job()
    Job.objects.filter(kind=KIND).delete()
    return running.run_here(KIND, TITLE, actor=actor)


def read_all(job: Job) -> None:
    """Newest first, and round again for what came meanwhile. An admin may change the model too."""
    key, before = "", None
    recent: deque[tuple[float, int]] = deque(maxlen=_PACE_BATCHES)
    while embedder := embedders.current():
        if embedder.key != key:
            recent.clear()
        if embedder.key != key or before is None:
            _patiently(job, embedder.fetch)
            key, before, job.total = embedder.key, None, job.done + pending(embedder).count()
            job.checkpoint()
            since = time.monotonic()
        left = pending(embedder).filter(pk__lt=before) if before else pending(embedder)
        batch = list(left.order_by("-pk").values_list("pk", flat=True)[:BATCH])
        if not batch and before is None:
            return
        if not (before := batch[-1] if batch else None):
            continue
        # While the model reads, other writers have their turn anyway.
        if not _patiently(job, partial(_read, embedder, batch)):
            give_way()
        recent.append((time.monotonic() - since, len(batch)))
        since = time.monotonic()
        seconds = sum(took for took, _ in recent) / sum(count for _, count in recent)
        pace = Pace(job.runs, key, seconds, timezone.now().timestamp(), before)
        job.checkpoint(len(batch), pace=pace)


def _patiently(job: Job, step: Callable[[], _T]) -> _T:
    for least in _WAITS:
        try:
            return step()
        except Busy as busy:
            if busy.retry_after > _LONGEST_WAIT:
                raise
            until = time.monotonic() + max(least, busy.retry_after)
        while (left := until - time.monotonic()) > 0:
            time.sleep(min(left, 1))
            job.check_wanted()
    return step()


def _read(embedder: Embedder, chunk_ids: Sequence[int]) -> bool:
    """False if the model was not needed, because every text had been read before."""
    from agents.embedding.vectors import packed

    chunks = list(Chunk.objects.filter(pk__in=chunk_ids).defer("terms"))
    documents = Document.objects.in_bulk({chunk.document_id for chunk in chunks})
    chunks = [chunk for chunk in chunks if chunk.document_id in documents]
    for chunk in chunks:
        chunk.document = documents[chunk.document_id]
    texts = {_digest(text): text for text in map(text_to_embed, chunks)}
    twins = Embedding.objects.filter(digest__in=texts, model=embedder.key)
    known = _known(
        Embedding.objects.filter(
            pk__in=twins.values("digest").annotate(one=Max("pk")).values("one")
        )
    )
    if new := [digest for digest in texts if digest not in known]:
        read = embedder.embed([texts[digest] for digest in new])
        known |= {d: (embedder.key, packed(v)) for d, v in zip(new, read.vectors, strict=True)}
        EmbeddingChoice.count(read.tokens)
    for index_id in {chunk.index_id for chunk in chunks}:
        with transaction.atomic():
            # Writers to one index take turns. Its answers may change, so the cache must know.
            Index.objects.filter(pk=index_id).touch(shared=not all(each.owner for each in chunks))
            standing = Chunk.objects.filter(pk__in=chunk_ids, index_id=index_id)
            ids = set(standing.values_list("pk", flat=True))
            Embedding.objects.filter(chunk__in=ids).delete()
            _insert([chunk for chunk in chunks if chunk.pk in ids], known)
    return bool(new)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _insert(chunks: Sequence[Chunk], known: Known) -> None:
    rows = [
        {
            "chunk_id": chunk.pk,
            "index_id": chunk.index_id,
            "owner": chunk.owner,
            "digest": digest,
            "model": known[digest][0],
            "vector": known[digest][1],
        }
        for chunk in chunks
        if (digest := _digest(text_to_embed(chunk))) in known
    ]
    bulk.insert(Embedding, rows)
