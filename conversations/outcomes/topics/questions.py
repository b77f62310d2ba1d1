"""Picks the question that a conversation is about, and reads its meaning."""

import time
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING
from uuid import UUID

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from agents.embedding import embedder as embedders
from agents.embedding.embedder import Embedder, Unavailable
from agents.embedding.remote import Remote
from agents.models import Agent
from agents.tools.follow_ups import Leaning, leaning_of
from conversations.models import UNHELPED, Conversation, Message, Resolution, Traffic
from conversations.outcomes.insights import budgets, totals
from conversations.outcomes.resolution import rules
from conversations.outcomes.topics.models import Question, QuestionQuerySet
from dashboard.jobs.models import Job
from dashboard.language.languages import ENGLISH, language_of, small_words
from dashboard.language.small_talk import is_small_talk, without_greeting
from dashboard.language.terms import keywords_of, words_in
from dashboard.language.writing import is_question
from dashboard.storage import bulk
from dashboard.storage.batches import give_way

if TYPE_CHECKING:
    from agents.embedding.vectors import Vectors

BATCH = 96
MAX_CHARACTERS = 400
_WORD_DIMENSIONS = 512
_RETRY_SECONDS = 600
_unavailable_until: dict[str, float] = {}


@dataclass(frozen=True)
class Spaces:
    """Vectors can be compared only within a space: a model's, or that of plain words.

    Words serve when there is no model, and for languages that the model does not know.
    """

    embedder: Embedder | None

    @property
    def of_meaning(self) -> str:
        return self.embedder.key if self.embedder else "off"

    @property
    def of_words(self) -> str:
        return f"{self.of_meaning}+w"

    @classmethod
    def now(cls) -> "Spaces":
        embedder = embedders.current()
        return cls(embedder if embedder and embedder.is_here else None)

    def unread(self) -> list[QuestionQuerySet]:
        """As ranges, which the index can answer."""
        earlier, later = Q(space__lt=self.of_meaning), Q(space__gt=self.of_words)
        return [Question.objects.readable().filter(condition) for condition in (earlier, later)]


def main_question(conversation: Conversation, messages: Sequence[Message]) -> Message | None:
    """The first that is no greeting. If the user went unhelped, the last that stands by itself."""
    asked = [
        m
        for m in messages
        if m.role == "user" and not (m.replaced or m.is_a_button or is_small_talk(m.text))
    ]
    if conversation.resolution == Resolution.HANDED_OVER:
        asked = [message for message in asked if not rules.asks_for_a_person(message)] or asked
    if conversation.resolution in UNHELPED:
        own = (m for m in reversed(asked[1:]) if leaning_of(m.text) == Leaning.NONE)
        if last := next((message for message in own if is_question(message.text)), None):
            return last
    return asked[0] if asked else None


def note(conversations: Sequence[Conversation], messages: Mapping[int, list[Message]]) -> None:
    """Call it while holding their rows."""
    noted = Question.objects.filter(conversation__in=conversations)
    before = dict(noted.values_list("conversation", "message"))
    now = {each.pk: main_question(each, messages[each.pk]) for each in conversations}
    changed = [
        each
        for each in conversations
        if (message.pk if (message := now[each.pk]) else None) != before.get(each.pk)
        or (each.topic_id and each.pk not in before)
    ]
    noted.filter(conversation__in=changed).delete()
    Conversation.objects.filter(pk__in=[c.pk for c in changed if c.topic_id]).update(topic=None)
    Question.objects.bulk_create(
        Question(conversation=each, message=m, agent_id=each.agent_id, asked_at=m.created_at)
        for each in changed
        if (m := now[each.pk])
    )


def any_unread() -> bool:
    if not Question.objects.exists():
        return False
    uncompared = Question.objects.readable().filter(like=None, compared=False)
    return any(rows.exists() for rows in (*Spaces.now().unread(), uncompared))


def read(job: Job, agent_id: UUID | None) -> None:
    """Gives a vector to each question that has none of today's model. Its topic stays."""
    if Question.objects.exists():
        _fetch_the_model(job)
    spaces = Spaces.now()
    for rows in spaces.unread():
        rows = rows.filter(agent_id=agent_id) if agent_id else rows
        job.total += rows.count()
        stopped: set[UUID] = set()
        while batch := list(
            rows.readable().exclude(agent_id__in=stopped).select_related("message")[:BATCH]
        ):
            for owner in {question.agent_id for question in batch}:
                try:
                    _read([q for q in batch if q.agent_id == owner], spaces)
                except Unavailable as refusal:
                    stopped.add(owner)
                    job.data["problem"] = f"Some questions wait for their topic. {refusal.message}"
            job.checkpoint(len(batch))
            give_way()


def _fetch_the_model(job: Job) -> None:
    embedder = embedders.current()
    if embedder and time.monotonic() > _unavailable_until.get(embedder.key, 0):
        try:
            embedder.fetch()
        except Unavailable as refusal:
            _unavailable_until[embedder.key] = time.monotonic() + _RETRY_SECONDS
            job.data["problem"] = f"Topics go by words until there is a model. {refusal.message}"


def _read(questions: list[Question], spaces: Spaces) -> None:
    from agents.embedding.vectors import packed

    texts = {q.pk: without_greeting(q.message.text)[:MAX_CHARACTERS] for q in questions}
    meant = _by_meaning(texts, spaces.embedder, questions[0].agent_id) if spaces.embedder else {}
    for question in questions:
        vector = meant.get(question.pk)
        question.space = spaces.of_words if vector is None else spaces.of_meaning
        question.vector = packed(_by_words(texts[question.pk]) if vector is None else vector)
        question.compared = False
    with transaction.atomic():
        bulk.update(questions, ["space", "vector", "compared"])


def _by_meaning(texts: dict[int, str], embedder: Embedder, agent_id: UUID) -> dict[int, "Vectors"]:
    if not embedder.is_remote:
        embedder.embed([""])  # It knows its languages once it is loaded.
    if not embedder.multilingual:
        texts = {pk: text for pk, text in texts.items() if _may_be_english(text, embedder)}
    if not (different := list(set(texts.values()))):
        return {}
    agent = Agent.objects.filter(pk=agent_id).first() if embedder.is_remote else None
    if agent and any(usage.spent >= usage.cap for usage in budgets.warnings(agent)):
        raise Unavailable(f"The budget of “{agent}” is used up.")
    read = embedder.embed(different, questions=True)
    if agent and isinstance(embedder, Remote):
        with transaction.atomic():
            cost = embedder.cost(read.tokens) or 0
            totals.add(
                agent.pk, None, Traffic.SIDE_CALL, timezone.now(), tokens=read.tokens, cost=cost
            )
    vectors = dict(zip(different, read.vectors, strict=True))
    return {pk: vectors[text] for pk, text in texts.items()}


def _may_be_english(text: str, embedder: Embedder) -> bool:
    if language := language_of(text):
        return language == ENGLISH
    words = [word for word in words_in(text) if word.isalpha()]
    return 2 * sum(word.isascii() and embedder.knows(word) for word in words) >= len(words)


def _by_words(text: str) -> "Vectors":
    from agents.embedding.vectors import normalised

    language = language_of(text) or ENGLISH
    small, vector = small_words(language), [0.0] * _WORD_DIMENSIONS
    words = [word for word in words_in(text) if word.lower() not in small and not word.isdigit()]
    # The start of a stem, so that a word is itself even where its language was not told.
    for stem in {stem[:5] for word in words for stem in keywords_of(word, language)[:1]}:
        for salt in (1, 2):
            hashed = zlib.crc32(f"{stem}{stem * salt}".encode())
            vector[hashed % _WORD_DIMENSIONS] += 1 if hashed >> 16 & 1 else -1
    return normalised(vector)
