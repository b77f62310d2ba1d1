"""`searchFirst`: the question is searched before the model is called, and what is found goes with it."""

import asyncio
import logging
from collections.abc import Iterable, Sequence
from itertools import chain, zip_longest

from agents.engine import tool_calls
from agents.engine.messages import ChatMessage, Search, Source
from agents.engine.tool_calls import ToolError
from agents.knowledge import filters
from agents.knowledge.search import Scope, search
from agents.tools import follow_ups
from agents.tools.follow_ups import Leaning
from agents.tools.grounding import Grounding, SearchedIndex
from agents.tools.search import DEFAULT_RESULTS, most_results, sources_for, understood
from dashboard.errors import Refusal
from dashboard.language.terms import keywords
from dashboard.storage.database import in_database

logger = logging.getLogger(__name__)

_QUESTION_CHARACTERS = 2000
_PASSAGE_TOKENS = 300
# How many of each index's best are ranked against the other indices'.
_COMPARED = 5

Hit = tuple[str, Source]  # with the name of its index


def likely_tokens(grounding: Grounding) -> int:
    """For a budget's reservation, which is made before the search."""
    most = len(grounding.searched_first) * DEFAULT_RESULTS * _PASSAGE_TOKENS
    return max(0, min(most, grounding.tokens_left))


async def run(grounding: Grounding, messages: Sequence[ChatMessage]) -> None:
    """Adds to the grounding's sources. A search that fails is noted there, and raises nothing."""
    questions = [m.text.strip()[:_QUESTION_CHARACTERS] for m in messages if m.role == "user"]
    sources = grounding.sources
    if grounding.searched_first and questions and questions[-1]:
        searcher = _Searcher(grounding)
        hits = await searcher.for_conversation([*filter(None, questions)])
        for _, source in hits:
            if given := grounding.offer(source):
                given.retrieved = True
                sources.found.append(given.number)
        sources.searches = [
            _report(name, [source for n, source in hits if n == name], searcher.failed.get(name))
            for name in dict.fromkeys(target.config.index for target in grounding.searched_first)
        ]
    for source in grounding.found_earlier:
        if not sources.is_given(source) and grounding.offer(source):
            sources.earlier.append(source.number)


def _report(index: str, found: list[Source], error: str | None) -> Search:
    answerable = False if found and found[0].weak else None
    return Search(
        index=index, found=len(found), failed=error is not None, error=error, answerable=answerable
    )


class _Searcher:
    def __init__(self, grounding: Grounding) -> None:
        self.grounding = grounding
        self.failed: dict[str, str] = {}

    async def for_conversation(self, questions: Sequence[str]) -> list[Hit]:
        question = questions[-1]
        leaning = follow_ups.leaning_of(question) if len(questions) > 1 else Leaning.NONE
        if leaning == Leaning.NONE:
            return self._within_limits(await self._ranked(question))
        alone, in_topic = await asyncio.gather(
            self._ranked(question), self._ranked(follow_ups.with_its_topic(questions))
        )
        # What the question itself names outranks what only the old topic finds.
        if leaning == Leaning.REFERS:
            named = _subject_of(question, alone, in_topic)
        else:
            named = _naming(question, in_topic, alone)
        rest = alone if leaning == Leaning.PERHAPS else _in_turns([in_topic, alone])
        # A passage answers if it does so for either reading of the question.
        answering = {_key(hit) for hit in (*alone, *in_topic) if not hit[1].weak}
        for hit in (*alone, *in_topic):
            hit[1].weak = _key(hit) not in answering
        return self._within_limits([*named, *rest])

    def _within_limits(self, hits: Iterable[Hit]) -> list[Hit]:
        room = {
            target.config.index: most_results(self.grounding, target)
            for target in self.grounding.searched_first
        }
        kept: dict[tuple[str, str, str], Hit] = {}
        for hit in hits:
            if room[hit[0]] and _key(hit) not in kept:
                room[hit[0]] -= 1
                kept[_key(hit)] = hit
        return list(kept.values())

    async def _ranked(self, query: str) -> list[Hit]:
        targets = self.grounding.searched_first
        found = await asyncio.gather(*(self._in(target, query) for target in targets))
        ours = [(s, hits) for s, hits in zip(targets, found, strict=True) if s.index and hits]
        if len(ours) < 2:
            return _answering_first(_in_turns(found))
        try:
            async with asyncio.timeout(tool_calls.TIMEOUT_SECONDS):
                places = await self._places(ours, query)
        except Exception:
            logger.exception("The hits of several indices could not be compared")
            places = {}
        merged = sorted(
            _in_turns(found), key=lambda hit: places.get((hit[0], hit[1].chunk_id), len(places))
        )
        return _answering_first(merged)

    async def _places(
        self, found: list[tuple[SearchedIndex, list[Hit]]], query: str
    ) -> dict[tuple[str, str], int]:
        """Ranks mean nothing between indices, so the best of each are searched again as one."""
        names = {target.index.pk: target.config.index for target, _ in found if target.index}
        ids = [source.document_id for _, hits in found for _, source in hits[:_COMPARED]]
        scope = Scope([*names], self.grounding.owners, filters.any_value("objectID", ids))
        asked = await understood(self.grounding, query)
        chunks = await in_database(search, scope, asked, 2 * len(ids))
        return {(names[chunk.index_id], str(chunk)): place for place, chunk in enumerate(chunks)}

    async def _in(self, target: SearchedIndex, query: str) -> list[Hit]:
        name = target.config.index
        try:
            async with asyncio.timeout(tool_calls.TIMEOUT_SECONDS):
                return [(name, each) for each in await sources_for(self.grounding, target, query)]
        except (ToolError, Refusal) as error:
            cause = error.message if isinstance(error, Refusal) else str(error)
        except TimeoutError:
            cause = f"It took over {tool_calls.TIMEOUT_SECONDS:g} seconds."
        except Exception:
            logger.exception("A search failed")
            cause = "It failed."
        self.failed[name] = cause
        self.grounding.sources.leave_out(f"The search of “{name}”: {cause}")
        return []


def _key(hit: Hit) -> tuple[str, str, str]:
    return hit[0], hit[1].document_id, hit[1].chunk_id


def _answering_first(hits: list[Hit]) -> list[Hit]:
    """An index whose best hit is weak comes after the others."""
    is_weak = {name: source.weak for name, source in reversed(hits)}
    return sorted(hits, key=lambda hit: is_weak[hit[0]])


def _in_turns(lists: Sequence[list[Hit]]) -> list[Hit]:
    return [hit for hit in chain.from_iterable(zip_longest(*lists)) if hit]


def _subject_of(question: str, alone: list[Hit], in_topic: list[Hit]) -> list[Hit]:
    """“Can I return them?” is answered by the page on returns, if their own page is silent on it."""
    if _naming(question, in_topic[:1]):
        return []
    wanted = set(keywords(question))
    return [hit for hit in alone[:1] if wanted.intersection(keywords(hit[1].title))]


def _naming(question: str, *lists: list[Hit]) -> list[Hit]:
    """The hits that hold the most of the question's own words, in their order."""
    hits = list(chain(*lists))
    return [hits[n] for n in follow_ups.naming(question, [f"{s.title} {s.text}" for _, s in hits])]
