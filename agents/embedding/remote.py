"""A provider's embedding model."""

import asyncio
import hashlib
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from typing import Any

from agents.embedding import prefixes
from agents.embedding.embedder import UNRELATED, Busy, Embedded, Embedder, Unavailable
from agents.embedding.models import EmbeddingChoice
from agents.providers import clients, library, prices
from agents.providers.failures import explain
from agents.providers.kinds import AZURE_API_VERSION, Kind
from agents.providers.library import ai
from agents.providers.models import Connection, Provider
from dashboard.errors import Refusal

KINDS = (Kind.OPENAI, Kind.AZURE, Kind.GOOGLE, Kind.COMPATIBLE)
# A user waits for the first, and can do with words alone.
QUESTION_SECONDS, PASSAGES_SECONDS = 3, 60
_BUSY = {429, 503}
_measured: set[str] = set()


class Remote(Embedder):
    is_remote = True

    def __init__(
        self, provider: Provider, model: str, unrelated: float = 0, dimensions: int = 0
    ) -> None:
        self.name, self._provider = model, provider
        self._unrelated, self._dimensions = unrelated, dimensions
        self._prefixes = prefixes.of(model)

    @property
    def key(self) -> str:
        named = [self._provider.address, self.name, str(self._dimensions), *(self._prefixes or ())]
        return hashlib.sha256(" ".join(named).encode()).hexdigest()[:16]

    @property
    def unrelated(self) -> float:
        return self._unrelated

    def fetch(self) -> None:
        """Measures `unrelated` once in each process, as the stored figure may be without prefixes."""
        from agents.embedding.vectors import mean_cosine

        if self._prefixes and self.key not in _measured:
            read = self.embed(UNRELATED, questions=True)
            chosen = EmbeddingChoice.objects.filter(provider=self._provider, model=self.name)
            chosen.update(unrelated=mean_cosine(read.vectors))
            EmbeddingChoice.count(read.tokens)
            _measured.add(self.key)

    def cost(self, tokens: int) -> Decimal | None:
        return prices.cost(self._provider.connection(), self.name, tokens, 0)

    def embed(self, texts: Sequence[str], *, questions: bool = False) -> Embedded:
        async def in_a_loop_of_its_own() -> Embedded:
            try:
                return await self.ask(texts, questions=questions)
            finally:
                await clients.close()

        # A view's thread may belong to a loop that is waiting for it.
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(asyncio.run, in_a_loop_of_its_own()).result()

    async def ask(self, texts: Sequence[str], *, questions: bool = False) -> Embedded:
        from agents.embedding.vectors import normalised

        texts = prefixes.added(self._prefixes, texts, questions=questions)
        try:
            connection = self._provider.connection()
        except Refusal as refusal:
            raise Unavailable(refusal.message) from None
        try:
            model = await asyncio.to_thread(_model, connection, self.name, clients.http_client())
            async with asyncio.timeout(
                QUESTION_SECONDS if questions and len(texts) == 1 else PASSAGES_SECONDS
            ):
                rows, tokens = await _embed(model, texts, "query" if questions else "document")
            vectors = normalised(rows).reshape(len(texts), len(rows[0]))
        except Exception as error:
            failure = explain(error, connection, self.name)
            if getattr(error, "status_code", None) in _BUSY and failure.retry_after is not None:
                raise Busy(failure.message, failure.retry_after) from None
            raise Unavailable(failure.message) from None
        if self._dimensions not in {0, vectors.shape[1]}:
            raise Unavailable(
                f"“{self.name}” is no longer the model that was chosen. Save Settings, Search again."
            )
        return Embedded(vectors, tokens)


async def _embed(model: Any, texts: Sequence[str], kind: str) -> tuple[list[Any], int]:
    """Servers limit how many texts they take at once, and how long each may be."""
    try:
        result = await model.embed(texts, input_type=kind)
    except ai.ModelHTTPError as error:
        if error.status_code not in {400, 413, 422} or (len(texts) == 1 and len(texts[0]) < 200):
            raise
        if len(texts) == 1:
            return await _embed(model, [texts[0][: len(texts[0]) // 2]], kind)
        middle = len(texts) // 2
        first, second = [
            await _embed(model, half, kind) for half in (texts[:middle], texts[middle:])
        ]
        return first[0] + second[0], first[1] + second[1]
    return list(result.embeddings), result.usage.input_tokens or sum(map(len, texts)) // 4


def _model(connection: Connection, name: str, http: Any) -> Any:
    library.load()
    if connection.kind == Kind.GOOGLE:
        from pydantic_ai.embeddings.google import GoogleEmbeddingModel
        from pydantic_ai.providers.google import GoogleProvider

        address = connection.address.removesuffix("/v1beta")
        google = GoogleProvider(api_key=connection.key, base_url=address, http_client=http)
        return GoogleEmbeddingModel(name, provider=google)

    from openai import AsyncAzureOpenAI, AsyncOpenAI
    from pydantic_ai.embeddings.openai import OpenAIEmbeddingModel
    from pydantic_ai.providers.openai import OpenAIProvider

    # With no key at all the SDK would fall back on OPENAI_API_KEY and send it to this address.
    shared: dict[str, Any] = {"api_key": connection.key or "none", "http_client": http}
    client = AsyncOpenAI(base_url=connection.address, **shared)
    if connection.kind == Kind.AZURE:
        version = connection.api_version or AZURE_API_VERSION
        client = AsyncAzureOpenAI(
            azure_endpoint=connection.address, azure_deployment=name, api_version=version, **shared
        )
    return OpenAIEmbeddingModel(name, provider=OpenAIProvider(openai_client=client))
