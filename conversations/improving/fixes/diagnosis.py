"""Why users went unhelped. Likeness to the knowledge is a weak sign alone, so it is weighed with
what each answer found, cited and admitted.
"""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from math import log1p

from django.db import IntegrityError, transaction
from django.db.models import Q, QuerySet

from agents.embedding import embedder as embedders
from agents.embedding.embedder import Unavailable
from agents.engine.messages import ToolUse, load_parts, nothing_written
from agents.engine.sources import listed_in, searches_in
from agents.knowledge import search, writing
from agents.knowledge.models import Chunk, Document
from agents.knowledge.question import Question, understood
from agents.records import as_text
from agents.tools.search import NAME
from conversations.improving.fixes import agent_indices
from conversations.improving.fixes.agent_indices import AgentIndex
from conversations.improving.fixes.cases import Case, Miss
from conversations.improving.fixes.models import Cause, Fix, Gap, first_in_place
from conversations.models import Status
from conversations.outcomes.resolution.wording import admits_not_knowing
from dashboard.language.languages import ENGLISH, language_of, small_words
from dashboard.language.small_talk import without_greeting
from dashboard.language.terms import keywords_of, words_in
from dashboard.storage.encryption import digest

# A passage is on the subject at this likeness, or with this share of the question's words.
_ALIKE, _MOST_WORDS = 0.5, 0.6
# Less will do if the answer stood on it. It takes more if the model had it, and still did not know.
_IF_CITED, _IF_ADMITTED = 0.7, 1.25
# Further than this from the questions on average, a document is not worth naming.
_NEAR = 0.55
_WRITTEN = {Cause.NOT_FOUND, Cause.NOT_SEARCHED, Cause.NOT_USED, Cause.UNHELPFUL}


@dataclass(frozen=True)
class Near:
    chunk: Chunk
    shelf: AgentIndex
    # 1 is just close enough to be on the subject.
    closeness: float


@dataclass(frozen=True)
class _Finding:
    cause: str
    document: Document | None = None
    closeness: float = 0


def telling_words(text: str) -> set[str]:
    language = language_of(text) or ENGLISH
    words = (word for word in words_in(text[:2000]) if word.lower() not in small_words(language))
    return {stem[:6] for word in words for stem in keywords_of(word, language)[:1]}


def _understood(miss: Miss) -> Question:
    """It never pays a provider, and leaves out a model that does not know the language."""
    text, embedder = without_greeting(miss.question.text), embedders.current()
    if embedder is None:
        return Question(text)
    if miss.noted and miss.noted.space == embedder.key:
        from agents.embedding.vectors import normalised, unpacked

        return Question(text, embedder, normalised(unpacked([miss.noted.vector])[0]))
    if embedder.multilingual or language_of(text) == ENGLISH:
        return understood(text, in_a_hurry=embedder.is_remote)
    return Question(text)


def nearest(question: Question, searched: list[AgentIndex], limit: int = 1) -> list[Near]:
    wanted, found = telling_words(question.text), []
    for target in (target for target in searched if target.index):
        try:
            hits = search.hits(target.scope, question, max(limit, 3))
        except Unavailable:
            hits = search.hits(target.scope, Question(question.text), max(limit, 3))
        for hit in hits:
            text = f"{hit.chunk.document} {as_text(search.passage_of(hit.chunk))}"
            by_words = len(wanted & telling_words(text)) / max(len(wanted), 1) / _MOST_WORDS
            closeness = by_words if hit.likeness is None else hit.likeness / _ALIKE
            found.append(Near(hit.chunk, target, closeness))
    return sorted(found, key=lambda near: -near.closeness)[:limit]


def passages(miss: Miss, searched: list[AgentIndex], limit: int) -> list[Near]:
    return nearest(_understood(miss), searched, limit)


def _shares_a_word_with_the_title(miss: Miss, near: Near) -> bool:
    """A question that tells a story is less like its document, but still names the subject."""
    return bool(telling_words(miss.question.text) & telling_words(str(near.chunk.document)))


def _fixes_since(miss: Miss) -> QuerySet[Fix]:
    return Fix.objects.filter(created_at__gt=miss.answer.created_at)


def _came_later(document: Document, miss: Miss) -> bool:
    """An upload or a crawl saves unchanged documents too, so their dates prove nothing."""
    if document.source == writing.SOURCE:
        return document.updated_at > miss.answer.created_at
    fixes = _fixes_since(miss).filter(index=document.index_id, object_id=document.object_id)
    return first_in_place(fixes) is not None


def _cause(miss: Miss, near: Near | None, searched: list[AgentIndex]) -> Cause | None:
    parts = load_parts(miss.answer.parts)
    searches, sources = searches_in(parts), listed_in(parts)
    calls = [part for part in parts if isinstance(part, ToolUse) and part.name.startswith(NAME)]
    if miss.answer.status != Status.FAILED and agent_indices.missing(searched):
        return Cause.NO_INDEX
    if miss.answer.status == Status.FAILED or any(each.failed for each in searches):
        return Cause.FAILED
    if not searched:
        return Cause.NO_KNOWLEDGE
    admitted = admits_not_knowing(miss.answer.text)
    given = [s for s in sources if near and s.document_id == near.chunk.document.object_id]
    if nothing_written(parts):  # The search did not vouch for what it gave.
        given = [source for source in given if source.cited]
    cited = any(source.cited for source in given)
    needed = _IF_CITED if cited else _IF_ADMITTED if given and admitted else 1
    if near and cited and not admitted and _shares_a_word_with_the_title(miss, near):
        needed = _NEAR
    if near and near.closeness >= needed:
        if _came_later(near.chunk.document, miss):
            return Cause.SINCE
        if miss.answer.author:  # A person searches nothing.
            return None
        if given:
            return Cause.UNHELPFUL if cited else Cause.NOT_USED
        # An imported answer does not say what was searched for it.
        is_ours = miss.answer.version or miss.answer.pk is None
        was_silent = is_ours and not (searches or calls or sources)
        return Cause.NOT_SEARCHED if was_silent else Cause.NOT_FOUND
    if all(target.index for target in searched):
        return Cause.MISSING
    return Cause.UNHELPFUL if miss.answer.cited else Cause.ELSEWHERE


def _later_fix(miss: Miss) -> Fix | None:
    if miss.answer.pk is None:  # It is a sheet's, and so no fix names it.
        return None
    for_it = Q(answer=miss.answer)
    if topic_id := miss.answer.conversation.topic_id:
        for_it |= Q(topic=topic_id)
    return first_in_place(_fixes_since(miss).filter(for_it))


def _finding(miss: Miss, searched: list[AgentIndex]) -> _Finding:
    if fix := _later_fix(miss):
        return _Finding(Cause.SINCE, fix.document(), 1)
    near = next(iter(passages(miss, searched, 1)), None)
    cause = _cause(miss, near, searched) or ""
    return _Finding(cause, near.chunk.document, near.closeness) if near else _Finding(cause)


def diagnose(case: Case, misses: list[Miss], gap: Gap) -> Gap:
    """Fills the gap in, without saving it. The commonest cause wins, and the latest of equals."""
    searched = agent_indices.of(case.agent) if case.row else agent_indices.answering(case.agent)
    findings = [_finding(miss, searched) for miss in misses]
    # Answers from before a document say nothing of how well it is found or used.
    if any(finding.cause in _WRITTEN for finding in findings):
        findings = [finding for finding in findings if finding.cause != Cause.SINCE]
    causes = [finding.cause for finding in findings]
    # That it is written counts as one finding, however the answers then missed it.
    written = [cause for cause in causes if cause in _WRITTEN]
    leading = Counter[str](written if 2 * len(written) > len(causes) else causes).most_common()
    gap.cause, gap.agreeing = leading[0] if leading else ("", 0)
    gap.read = len(causes)
    votes: dict[Document, float] = {}
    for finding in findings:
        if finding.document and finding.cause == gap.cause:
            votes[finding.document] = votes.get(finding.document, 0) + finding.closeness
    enough = 0 if gap.cause in {*_WRITTEN, Cause.SINCE} else _NEAR * gap.agreeing
    best = max(
        (each for each in votes if votes[each] >= enough), key=votes.__getitem__, default=None
    )
    gap.index_id, gap.object_id = (best.index_id, best.object_id) if best else (None, "")
    return gap


def _basis(case: Case, fix: Fix | None, misses: list[Miss]) -> str:
    users = case.topic.unhelped_users if case.topic else 0
    embedder = embedders.current()
    facts = [
        # One more of hundreds is no reason to search again, but a tenth more is.
        round(10 * log1p(users)),
        case.answer and case.answer.pk,
        fix and (fix.pk, bool(misses)),
        case.agent.live_version_id or f"draft {case.agent.revision}",
        embedder and embedder.key,
        *agent_indices.missing(agent_indices.answering(case.agent)),
        [
            target.index and target.index.changed_at
            for target in agent_indices.answering(case.agent)
        ],
    ]
    return digest(repr(facts))[:64]


def current(case: Case) -> Gap:
    """The stored diagnosis, made again if what it rests on has changed."""
    gap, fix = case.gap(), case.fix()
    if case.row:
        return diagnose(case, case.misses, gap)
    # Once there are answers from after a fix, only they are read.
    since = [miss for miss in case.misses if miss.answer.created_at > fix.created_at] if fix else []
    if gap.basis == (basis := _basis(case, fix, since)):
        return gap
    diagnose(case, since or case.misses, gap).basis = basis
    names = ("cause", "read", "agreeing", "index_id", "object_id", "basis")
    # Its topic, conversation or index may have gone meanwhile.
    with suppress(IntegrityError), transaction.atomic():
        keep(gap, **{name: getattr(gap, name) for name in names})
    return gap


def keep(gap: Gap, **values: object) -> None:
    Gap.objects.update_or_create(
        values, agent=gap.agent, topic=gap.topic, conversation=gap.conversation
    )
