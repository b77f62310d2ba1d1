"""OpenRouter streams `reasoning_details`, and wants them back beside the tool call that they led to.

pydantic-ai does that only for OpenRouter's own address, and gateways speak the same way.
"""

from collections.abc import AsyncIterator
from typing import Any

from openai.types.chat import ChatCompletionChunk
from pydantic_ai.messages import ModelResponse
from pydantic_ai.models.openai import OpenAIChatModel, OpenAIStreamedResponse

FIELD = "reasoning_details"


class _Stream(OpenAIStreamedResponse):
    async def validate_chunks(self) -> AsyncIterator[ChatCompletionChunk]:
        details: list[dict[str, Any]] = []
        async for chunk in super().validate_chunks():
            for choice in chunk.choices or []:
                for piece in getattr(choice.delta, FIELD, None) or []:
                    if isinstance(piece, dict):
                        _add(details, piece)
            yield chunk
        if details:
            self.provider_details = {**(self.provider_details or {}), FIELD: details}


def _add(details: list[dict[str, Any]], piece: dict[str, Any]) -> None:
    """Text and summaries come in pieces, with the signature in the last."""
    words = {"reasoning.text": "text", "reasoning.summary": "summary"}.get(str(piece.get("type")))
    last = details[-1] if details else {}
    if words and all(last.get(key) == piece.get(key) for key in ("type", "index")):
        joined = f"{last.get(words) or ''}{piece.get(words) or ''}"
        last.update({key: value for key, value in piece.items() if value} | {words: joined})
    else:
        details.append(dict(piece))


class CompatibleChatModel(OpenAIChatModel):
    @property
    def streamed_response_cls(self) -> type[OpenAIStreamedResponse]:
        return _Stream

    # pydantic-ai documents this method as one for subclasses to override.
    def _map_model_response(self, message: ModelResponse) -> Any:
        mapped = super()._map_model_response(message)
        details = (message.provider_details or {}).get(FIELD)
        return {**mapped, FIELD: details} if mapped and details else mapped
