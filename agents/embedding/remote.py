"""A provider's embedding model."""

import asyncio
import hashlib
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from typing import Any

from agents.embedding.embedder import Embedded, Embedder, Unavailable
from agents.providers import clients, prices
from agents.providers.failures import explain
from agents.providers.kinds import AZURE_API_VERSION, Kind
from agents.providers.models import Connection, Provider
from dashboard.errors import Refusal

KINDS = (Kind.OPENAI, Kind.AZURE, Kind.GOOGLE, Kind.COMPATIBLE)
# A user waits for the first, and can do with words alone.
QUESTION_SECONDS, PASSAGES_SECONDS = 3, 60


class Remote(Embedder):
    is_remote = True

    def __init__(self, provider: Provider, model: str, unrelated: float = 0) -> None:
        self.name, self._provider, self._unrelated = model, provider, unrelated
        self.key = hashlib.sha256(f"{provider.address} {model}".encode()).hexdigest()[:16]

    @property
    def unrelated(self) -> float:
        return self._unrelated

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

        try:
            connection = self._provider.connection()
        except Refusal as refusal:
            raise Unavailable(refusal.message) from None
        try:
            model = await asyncio.to_thread(_model, connection, self.name, clients.http_client())
            async with asyncio.timeout(
                QUESTION_SECONDS if questions and len(texts) == 1 else PASSAGES_SECONDS
            ):
                result = await model.embed(texts, input_type="query" if questions else "document")
            vectors = normalised(result.embeddings).reshape(len(texts), len(result.embeddings[0]))
        except Exception as error:
            raise Unavailable(explain(error, connection, self.name).message) from None
        return Embedded(vectors, result.usage.input_tokens or sum(map(len, texts)) // 4)


def _model(connection: Connection, name: str, http: Any) -> Any:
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
