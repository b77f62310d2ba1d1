"""Azure's asynchronous content filter gives its verdict in a chunk with no delta.

pydantic-ai skips such a chunk, so a filtered answer would pass for a whole one and be cached.
"""

from collections.abc import AsyncIterator

from openai.types.chat.chat_completion_chunk import ChatCompletionChunk, ChoiceDelta
from pydantic_ai.models.openai import OpenAIChatModel, OpenAIStreamedResponse


class _Stream(OpenAIStreamedResponse):
    async def validate_chunks(self) -> AsyncIterator[ChatCompletionChunk]:
        filtered = False
        async for chunk in super().validate_chunks():
            for choice in chunk.choices or []:
                filtered = filtered or choice.finish_reason == "content_filter"
                if filtered:
                    choice.delta = choice.delta or ChoiceDelta()
                    choice.finish_reason = "content_filter"
            yield chunk


class AzureChatModel(OpenAIChatModel):
    @property
    def streamed_response_cls(self) -> type[OpenAIStreamedResponse]:
        return _Stream
