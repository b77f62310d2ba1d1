"""The one embedder. Importing it is free: numpy and the model load at first use."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from django.conf import settings

from agents.embedding.models import EmbeddingChoice
from dashboard.errors import Refusal

if TYPE_CHECKING:
    from agents.embedding.vectors import Vectors

# No two have anything in common, so they show what "unlike" is on a model's own scale.
UNRELATED = (
    "How do I change my password?",
    "The recipe needs two eggs and some flour.",
    "When does the next train leave?",
    "Volcanoes form where plates meet.",
    "My invoice shows the wrong amount.",
    "She plays the violin in an orchestra.",
)


class Unavailable(Refusal):
    """The model cannot be used now. Search by words goes on."""


class Busy(Unavailable):
    """The provider is limiting our requests, and will take them again soon."""

    def __init__(self, message: str, retry_after: float) -> None:
        super().__init__(message)
        self.retry_after = retry_after


@dataclass(frozen=True)
class Embedded:
    # One row of length 1 for each text.
    vectors: "Vectors"
    # What a provider charges for.
    tokens: int = 0


class Embedder(ABC):
    name: str
    is_remote = False

    @property
    @abstractmethod
    def key(self) -> str:
        """Vectors can be compared only when they have the same key."""

    @abstractmethod
    def embed(self, texts: Sequence[str], *, questions: bool = False) -> Embedded:
        """Raises Unavailable. It downloads nothing."""

    @property
    @abstractmethod
    def unrelated(self) -> float:
        """The usual cosine of two texts that have nothing in common."""

    @property
    def multilingual(self) -> bool:
        return True

    @property
    def is_here(self) -> bool:
        """Whether `fetch` has nothing left to do."""
        return True

    @property
    def is_loaded(self) -> bool:
        """Whether a question takes it milliseconds."""
        return False

    def fetch(self) -> None:  # noqa: B027
        """Gets ready to read passages, as by downloading itself. Raises Unavailable."""

    def knows(self, word: str) -> bool:
        """True for a common word, which is therefore no typo."""
        return False

    def likeness(self, cosine: float) -> float:
        """A cosine on a scale that all models share: 0 is unrelated, and 1 is the same."""
        return (cosine - self.unrelated) / (1 - self.unrelated)

    def cosine(self, likeness: float) -> float:
        return self.unrelated + likeness * (1 - self.unrelated)


def current() -> Embedder | None:
    """None when search by meaning is off."""
    choice = EmbeddingChoice.current()
    if choice.kind == EmbeddingChoice.Kind.PROVIDER and choice.provider:
        from agents.embedding.remote import Remote

        return Remote(choice.provider, choice.model, choice.unrelated, choice.dimensions)
    if choice.kind == EmbeddingChoice.Kind.OFF or settings.EMBEDDING_MODEL == "off":
        return None
    from agents.embedding import local

    return local.named(settings.EMBEDDING_MODEL)
