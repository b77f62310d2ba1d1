"""A question, with what the embedder makes of it."""

import asyncio
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING

from agents.embedding import embedder as embedders
from agents.embedding.embedder import Embedded, Embedder, Unavailable
from agents.embedding.models import EmbeddingChoice
from agents.embedding.remote import Remote
from agents.engine.events import Usage
from agents.knowledge.models import Embedding
from dashboard.storage.database import in_database

if TYPE_CHECKING:
    from agents.embedding.vectors import Vectors

MAX_CHARACTERS = 2000
_fetching = threading.Lock()


@dataclass(frozen=True)
class Question:
    text: str
    # Both are None when only words can be searched.
    embedder: Embedder | None = None
    vector: "Vectors | None" = None
    # What a provider charged for it.
    tokens: int = 0

    @property
    def usage(self) -> Usage | None:
        if not isinstance(self.embedder, Remote):
            return None
        cost = self.embedder.cost(self.tokens) or Decimal(0)
        return Usage(self.embedder.name, self.tokens, 0, cost)


def understood(text: str, *, in_a_hurry: bool = False) -> Question:
    """`in_a_hurry`, as under a lock, it neither loads a model nor calls a provider."""
    embedder = _embedder(text)
    return _read(text, None if in_a_hurry and not (embedder and embedder.is_loaded) else embedder)


async def understand(text: str) -> Question:
    """It holds none of the threads that reach the database while the model works."""
    embedder = await in_database(_embedder, text)
    if not isinstance(embedder, Remote):
        return await asyncio.to_thread(_read, text, embedder) if embedder else Question(text)
    try:
        return _with(text, embedder, await embedder.ask([text[:MAX_CHARACTERS]], questions=True))
    except Unavailable:
        return Question(text)


def _embedder(text: str) -> Embedder | None:
    return embedders.current() if text.strip() and Embedding.objects.exists() else None


def _read(text: str, embedder: Embedder | None) -> Question:
    if embedder is None:
        return Question(text)
    try:
        read = embedder.embed([text[:MAX_CHARACTERS]], questions=True)
    except Unavailable:
        # A worker on another machine has read the passages, and this one lacks the model.
        if not embedder.is_remote and _fetching.acquire(blocking=False):
            threading.Thread(target=_fetch, args=[embedder], daemon=True).start()
        return Question(text)
    EmbeddingChoice.count(read.tokens)
    return _with(text, embedder, read)


def _with(text: str, embedder: Embedder, read: Embedded) -> Question:
    return Question(text, embedder, read.vectors[0], read.tokens)


def _fetch(embedder: Embedder) -> None:
    with suppress(Unavailable):
        embedder.fetch()
    # The hub is not asked again for ten minutes.
    time.sleep(600)
    _fetching.release()
