"""The words that some models were trained to find before every text, wherever they run."""

from collections.abc import Sequence
from typing import NamedTuple


class Prefixes(NamedTuple):
    question: str
    passage: str


E5 = Prefixes("query: ", "passage: ")
_BY_NAME = {
    "e5-": E5,
    "nomic-embed-text": Prefixes("search_query: ", "search_document: "),
    "embeddinggemma": Prefixes("task: search result | query: ", "title: none | text: "),
}


def of(model: str) -> Prefixes | None:
    return next((each for name, each in _BY_NAME.items() if name in model.lower()), None)


def added(prefixes: Prefixes | None, texts: Sequence[str], *, questions: bool) -> list[str]:
    if prefixes is None:
        return list(texts)
    return [(prefixes.question if questions else prefixes.passage) + text for text in texts]
