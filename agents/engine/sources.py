"""What an answer may cite, numbered for [[N]]."""

import re
from collections.abc import Iterable, Sequence
from itertools import count
from typing import Any, Self
from urllib.parse import quote

from agents.engine.messages import ChatMessage, Part, Search, Source, SourceList, ToolUse, text_of
from agents.records import as_text, title_of

MARKER = re.compile(r"\[\[(\d{1,6})\]\]")
HOW_TO_CITE = "After each statement that rests on one, cite it as [[N]], where N is its `_source`."
WEAK = (
    "These passages are only the nearest that there are, and probably do not answer the question. "
    "Cite one only if it plainly does. If nothing else that you have answers it either, say so."
)
EXTRACT_CHARACTERS = 1200


def source_of(index: str, object_id: str, record: dict[str, Any], chunk_id: str = "") -> Source:
    url = str(record.get("url", ""))
    return Source(
        url=url if re.match("https?://", url) else f"knowledge://{quote(index)}/{object_id}",
        title=title_of(record, object_id),
        text=as_text(record),
        document_id=object_id,
        chunk_id=chunk_id,
    )


class Sources:
    def __init__(self) -> None:
        self.known: dict[int, Source] = {}
        # Those that go into the prompt. The others reach the model as tool results.
        self.given: list[Source] = []
        self.left_out: list[str] = []
        # What was searched first. By number: what that found, best first, and what earlier turns did.
        self.searches: list[Search] = []
        self.found: list[int] = []
        self.earlier: list[int] = []

    @classmethod
    def after(cls, messages: Sequence[ChatMessage]) -> Self:
        """Earlier search results keep their numbers, because the model still sees them."""
        sources = cls()
        for use in (
            part for message in messages for part in message.parts if isinstance(part, ToolUse)
        ):
            hits = use.output.get("hits") if isinstance(use.output, dict) else None
            for hit in hits if isinstance(hits, list) else []:
                if (
                    isinstance(hit, dict)
                    and isinstance(number := hit.get("_source"), int)
                    and 0 < number < 10**5
                ):
                    source = source_of(str(use.output.get("index")), str(hit.get("objectID")), hit)
                    sources.known[number] = source.model_copy(update={"number": number})
        return sources

    def add(self, source: Source) -> int:
        source.number = max(self.known, default=0) + 1
        self.known[source.number] = source
        return source.number

    def give(self, source: Source) -> None:
        """It takes the first free number, and so has the same one when an answer is resumed."""
        start = self.given[-1].number if self.given else 1
        source.number = next(number for number in count(start) if number not in self.known)
        self.known[source.number] = source
        self.given.append(source)

    def given_as(self, source: Source) -> Source | None:
        identity = (source.url, source.document_id, source.chunk_id)
        return next((s for s in self.given if (s.url, s.document_id, s.chunk_id) == identity), None)

    def is_given(self, source: Source) -> bool:
        return self.given_as(source) is not None

    def search_report(self) -> dict[str, Any]:
        """What the model is told of the searches made for it. Empty if there were none."""
        more = {
            "failed": any(search.failed for search in self.searches),
            "weak": bool(self.found) and all(search.is_in_vain for search in self.searches),
            "earlier": self.earlier,
        }
        return {"found": self.found} | {k: v for k, v in more.items() if v} if self.searches else {}

    def leave_out(self, what: str) -> None:
        if what not in self.left_out[-50:]:
            self.left_out.append(what)

    def used_by(self, parts: Iterable[Part]) -> list[Source]:
        """What an answer cites, and what it retrieved. A marker for an unknown source gets none."""
        cited = {int(number) for number in MARKER.findall(text_of(parts))}
        return [
            source.model_copy(
                update={"text": source.text[:EXTRACT_CHARACTERS], "cited": number in cited}
            )
            for number, source in self.known.items()
            if number in cited or source.retrieved
        ]


def listed_in(parts: Iterable[Part]) -> list[Source]:
    return [source for part in parts if isinstance(part, SourceList) for source in part.sources]


def searches_in(parts: Iterable[Part]) -> list[Search]:
    return [s for part in parts if isinstance(part, SourceList) for s in part.searches or []]


def evidences(sources: Iterable[Source]) -> list[dict[str, str]]:
    return [evidence(each.number, each.url, each.text) for each in sources if each.cited]


def evidence(number: int, url: str, text: str) -> dict[str, str]:
    return {"document_hit_url": url, "text_extract": text, "anchor_text": f"[[{number}]]"}


def retrieved_context(sources: Iterable[Source]) -> dict[str, Any] | None:
    """Sent back with the history, it grounds the next turn with no new search."""
    retrieved = [source for source in sources if source.retrieved]
    if chunks := [source.chunk_id for source in retrieved if source.chunk_id]:
        return {
            "document_context": {
                "document_ids": list(dict.fromkeys(chunks))[:200],
                "retrieval_unit": "chunk",
            }
        }
    # Algolia's records are not ours to look up again, so they travel whole.
    items = [
        {"document_id": s.document_id, "content": {"title": s.title, "content": s.text}}
        for s in retrieved
    ]
    return {"custom_context": {"items": items}} if items else None
