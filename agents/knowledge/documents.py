"""Adding and removing documents."""

import json
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import lru_cache
from typing import Any

import regex
from django.core.exceptions import ObjectDoesNotExist
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from agents.knowledge import changes, index_names, phrasings, values, vectors
from agents.knowledge.changes import Cause
from agents.knowledge.models import Chunk, Document, Facet, Index, Way
from agents.knowledge.passages import text_to_embed
from agents.records import BODY_KEYS, key_in
from dashboard.errors import Invalid
from dashboard.jobs import reindexing, uploads
from dashboard.jobs.models import Job
from dashboard.language.languages import language_of
from dashboard.language.terms import keywords
from dashboard.language.writing import between_characters
from dashboard.storage import bulk, fulltext
from dashboard.storage.batches import give_way, ids_of, in_batches
from dashboard.storage.encryption import digest

ID_KEYS = ("objectid", "object_id", "document_id", "id", "sku")
MAX_CHARACTERS = 5_000_000
CHUNK_CHARACTERS = 1200
_MAX_FACETS = 2000
_REMOVAL_BATCH = 500
_SENTENCE_END = r"[.!?]\s|(?![.!?])[\p{Sentence_Terminal}។།\n]"
_BREAKS = [
    regex.compile(pattern)
    for pattern in (r"\n(?=#{1,6} )", r"\n\s*\n", _SENTENCE_END, r"[\s\u200b、，་]")
]


def index_named(name: str) -> Index:
    index_names.check(name)
    # It may take the name of one that was deleted, and that checks had passed on.
    return Index.objects.get_or_create(name=name, defaults={"shared_changed_at": timezone.now()})[0]


def prepare(record: Any, owner: str = "") -> Document:
    """Raises ValueError with the reason. A record with no ID is known by its content."""
    if not isinstance(record, dict) or not any(
        value not in ("", None) for value in record.values()
    ):
        raise ValueError("it is not an object with attributes")
    serialised = json.dumps(record, sort_keys=True, ensure_ascii=False)
    if len(serialised) > MAX_CHARACTERS:
        raise ValueError(f"it is over {MAX_CHARACTERS:,} characters")
    keys = {key.lower().replace(" ", "_"): key for key in record}
    id_key = next((keys[name] for name in ID_KEYS if name in keys), None)
    given = record[id_key] if id_key else digest(owner + serialised)[:20]
    if not isinstance(given, str | int | float) or not 0 < len(str(given).strip()) <= 255:
        raise ValueError(f"its {id_key} must be 1 to 255 characters")
    record = {
        key: value
        for key, value in record.items()
        if key.lower() not in {"objectid", "tags", "_tags"}
    } | _tags(record.get(keys.get("_tags") or keys.get("tags") or ""))
    return Document(object_id=str(given).strip(), record=record, owner=owner)


def _tags(given: Any) -> dict[str, list[str]]:
    listed = given if isinstance(given, list) else re.split("[,;|]", str(given or ""))
    tags = [str(tag).strip() for tag in listed if str(tag).strip()]
    return {"_tags": tags} if tags else {}


def spans(text: str) -> Iterator[tuple[int, int]]:
    """Cuts at a heading, a paragraph, a sentence or a word: the first that leaves a fair piece."""
    start = 0
    while len(text) - start > CHUNK_CHARACTERS:
        window = (start + CHUNK_CHARACTERS // 4, start + CHUNK_CHARACTERS)
        cuts = ([found.end() for found in pattern.finditer(text, *window)] for pattern in _BREAKS)
        end = next((ends[-1] for ends in cuts if ends), between_characters(text, window[1]))
        yield start, end
        start = end
    yield start, len(text)


def _leaves(value: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _leaves(item, f"{name}.{key}" if name else key)
    elif isinstance(value, list):
        for item in value:
            yield from _leaves(item, name)
    elif value is not None:
        yield name, value


def _attributes(document: Document) -> list[tuple[str, Any]]:
    return [("objectID", document.object_id), *_leaves(document.record)]


def _language(document: Document, index: Index) -> str:
    """Counts it towards the index's languages, unless it is too short to tell."""
    if language := language_of(f"{document}\n{document.body[:2000]}"):
        index.languages[language] = index.languages.get(language, 0) + 1
    return language or index.language


def _shared_words(document: Document, language: str) -> list[str]:
    """The title is counted twice, and every passage is found by its document's attributes."""
    body_key = key_in(document.record, BODY_KEYS)
    others = " ".join(
        str(value)
        for name, value in _attributes(document)
        if name != body_key and value is not True
    )
    return keywords(f"{str(document)[:200]} {others[:20_000]}", language)


def _terms(shared: list[str], position: int, passage: str, language: str) -> str:
    return fulltext.column([*shared[: 60 if position else None], *keywords(passage, language)])


def _rows(document: Document, language: str) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    body, shared = document.body, _shared_words(document, language)
    chunks = [
        {
            "document_id": document.pk,
            "index_id": document.index_id,
            "owner": document.owner,
            "position": position,
            "start": start,
            "end": end,
            "terms": _terms(shared, position, body[start:end], language),
        }
        for position, (start, end) in enumerate(spans(body))
    ]
    chunks += [
        chunks[0] | {"question": place, "terms": _terms([], 0, asked, language)}
        for place, asked in enumerate(phrasings.matched_in(document.record))
    ]
    facets = [
        {
            "document_id": document.pk,
            "name": name.casefold(),
            "text": text,
            "number": values.number_in(value),
        }
        for name, value in _attributes(document)
        if len(text := values.as_facet(value)) <= 200 and len(name.casefold()) <= 200
    ]
    return chunks, facets[:_MAX_FACETS]


@transaction.atomic
def save(index: Index, documents: Sequence[Document], cause: Cause | None = None) -> int:
    """Adds the documents, replacing those with the same IDs. Returns how many were replaced."""
    # Writers to one index take turns.
    index.refresh_from_db(fields=["languages"], from_queryset=Index.objects.select_for_update())
    latest = {document.object_id: document for document in documents}
    for document in latest.values():
        document.index = index
    stored = list(index.documents.filter(object_id__in=latest))
    kept = set()
    for old in stored:
        new = latest[old.object_id]
        if old.owner != new.owner:
            raise Invalid.field(
                "objectID", message="A document with this ID has another owner. Delete it first."
            )
        if json.dumps(old.record, sort_keys=True) == json.dumps(new.record, sort_keys=True):
            kept.add(old.pk)
            new.pk = old.pk
    before = {old.object_id: old for old in stored}
    pairs = [(before.get(object_id), new) for object_id, new in latest.items()]
    changes.record(index.pk, cause or Cause(Way.SCRIPT, "Unknown"), pairs)
    # What is saved again as it was leaves the cache and the checks' results standing.
    same = [document for document in latest.values() if document.pk in kept]
    for source in {document.source for document in same}:
        again = Document.objects.filter(pk__in=[d.pk for d in same if d.source == source])
        again.update(source=source, updated_at=timezone.now())
    if changed := [document for document in latest.values() if document.pk not in kept]:
        _replace(index, changed)
    return len(stored) + len(documents) - len(latest)


def keep_questions(new: Document, old: Document | None) -> None:
    """A file or a page that lists no `questions` leaves those that the team has added."""
    listed = phrasings.listed_in(old.record) if old and old.owner == new.owner else []
    if listed and not phrasings.key_in(new.record):
        new.record = phrasings.with_these(new.record, listed)


def match_questions(job: Job) -> None:
    """For documents that listed `questions` before each was matched by itself."""
    # An answer that was cached before then may cite what is no longer called an answer.
    Index.objects.touch(shared=False)
    listing = Document.objects.filter(record__has_any_keys=["questions", "Questions"])
    ids = ids_of(listing.exclude(chunks__question=0))
    job.total = job.done + len(ids)
    for batch in in_batches(ids, 50):
        for index in Index.objects.filter(documents__in=batch).distinct():
            with transaction.atomic():
                held = Index.objects.select_for_update().filter(pk=index.pk).first()
                own = [
                    d for d in index.documents.filter(pk__in=batch) if phrasings.listed_in(d.record)
                ]
                if held and own:
                    _replace(held, own)
        job.checkpoint(len(batch))


def _replace(index: Index, documents: list[Document]) -> None:
    existing = index.documents.filter(object_id__in=[each.object_id for each in documents])
    had_vectors = vectors.of_documents(existing)
    existing.only("pk").delete()
    saved = Document.objects.bulk_create(documents)
    rows = [_rows(document, _language(document, index)) for document in saved]
    bulk.insert(Chunk, [chunk for chunks, _ in rows for chunk in chunks])
    bulk.insert(Facet, [facet for _, facets in rows for facet in facets])
    vectors.follow(saved, had_vectors)
    index.save(update_fields=["languages"])
    Index.objects.filter(pk=index.pk).touch(shared=not all(each.owner for each in saved))


def reindex(job: Job) -> None:
    """Passages keep their bounds, since stored answers cite them."""

    @lru_cache(maxsize=1)
    def read(document: Document) -> tuple[list[str], str]:
        with transaction.atomic():
            index = Index.objects.select_for_update().get(pk=document.index_id)
            language = _language(document, index)
            index.save(update_fields=["languages"])
        return _shared_words(document, language), language

    def terms_of(chunk: Chunk) -> str:
        try:
            shared, language = read(chunk.document)
        except ObjectDoesNotExist:  # deleted since the passage was read
            return chunk.terms
        if chunk.question is not None:
            return _terms([], 0, text_to_embed(chunk), language)
        passage = chunk.document.body[chunk.start : chunk.end]
        return _terms(shared, chunk.position, passage, language)

    reindexing.rewrite(job, Chunk.objects.prefetch_related("document"), terms_of)
    if job.data.get("rewritten"):
        Index.objects.touch()


def remove(documents: QuerySet[Document], cause: Cause | None = None) -> None:
    """Deletes them for good, with their history. Given a cause, the index's history counts them."""

    def erase(index_id: int, going: QuerySet[Document]) -> None:
        owners = dict(going.values_list("object_id", "owner"))
        changes.erase_of(index_id, owners.keys())
        if cause and (shared := sum(not owner for owner in owners.values())):
            cause.count(index_id, removed=shared, shared=shared)

    _remove(documents, erase)


def remove_keeping_history(documents: QuerySet[Document], cause: Cause) -> None:
    """They can be brought back."""

    def record(index_id: int, going: QuerySet[Document]) -> None:
        changes.record(index_id, cause, [(each, None) for each in going.order_by("pk")])

    _remove(documents, record)


def _remove(
    documents: QuerySet[Document], first: Callable[[int, QuerySet[Document]], None]
) -> None:
    """A save gives a document a new key, so `documents` is read only while its index is locked."""
    for index_id in sorted(documents.order_by().values_list("index", flat=True).distinct()):
        index = Index.objects.filter(pk=index_id)
        waiting = documents.filter(index=index_id).order_by().values_list("pk", flat=True)
        while True:
            with transaction.atomic():
                list(index.select_for_update())
                if not (batch := list(waiting[:_REMOVAL_BATCH])):
                    break
                going = Document.objects.filter(pk__in=batch)
                sources = set(going.filter(owner="").values_list("index", "source"))
                index.touch(shared=bool(sources))
                first(index_id, going)
                going.only("pk").delete()
            discard_files(sources)
            if len(batch) < _REMOVAL_BATCH:
                break
            give_way()


def discard_files(sources: Collection[tuple[int, str | None]]) -> None:
    """Those that are kept for reading again, each named by its index's key and its source."""
    for job in _keeping_their_file() if sources else ():
        if (job.data["index"], f"file:{job.data['name']}"[:300]) in sources:
            uploads.discard(job)


def _keeping_their_file() -> QuerySet[Job]:
    """A file that is kept for reading again must not outlive a document that came from it."""
    return Job.objects.filter(kind="import_documents", data__kept=True).exclude(finished_at=None)


def remove_index(index: Index) -> None:
    remove(index.documents.all())
    changes.erase(index.changes.all())
    for job in _keeping_their_file().filter(data__index=index.pk):
        uploads.discard(job)
    with transaction.atomic():
        # An import may have saved more meanwhile.
        list(Index.objects.select_for_update().filter(pk=index.pk))
        index.delete()


def owned_by(user_id: str) -> QuerySet[Document]:
    return Document.objects.filter(owner__gt="", owner=user_id)
