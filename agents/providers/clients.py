"""Builds pydantic-ai models. Each provider's SDK is imported at its first use."""

from __future__ import annotations

import asyncio
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, cast
from weakref import WeakKeyDictionary

import httpx2
from django.conf import settings

from agents.providers import library, shortcut
from agents.providers.kinds import AZURE_API_VERSION, SERVICES, Kind
from agents.providers.library import ai
from agents.providers.models import Connection
from dashboard.outbound.addresses import guarded_client

MAX_MODELS = 256
# Anthropic caches nothing under 512 tokens, or more for some models.
_LEAST_CACHED_TOKENS = 400
# Over Chat Completions, which more proxies speak, these refuse tools or are not served at all.
_NEEDS_RESPONSES = re.compile(
    r"(ft:)?(gpt-(5\.([4-9]|\d\d)|[6-9])|(o\d|gpt-5[.\d]*)-pro\b|(gpt-[-.\w]*)?codex)",
    re.IGNORECASE,
)


@dataclass
class _Clients:
    http: httpx2.AsyncClient
    models: dict[tuple[Connection, str], ai.models.Model] = field(default_factory=dict)


# Open connections belong to the event loop that made them.
_by_loop: WeakKeyDictionary[asyncio.AbstractEventLoop, _Clients] = WeakKeyDictionary()


def _clients() -> _Clients:
    loop = asyncio.get_running_loop()
    if loop not in _by_loop:
        from dashboard.outbound.transport import Transport

        http = guarded_client(settings.PROVIDER_TIMEOUT_SECONDS, Transport())
        http.event_hooks["response"].append(shortcut.take)
        _by_loop[loop] = _Clients(http)
    return _by_loop[loop]


def http_client() -> httpx2.AsyncClient:
    return _clients().http


async def close() -> None:
    """Call it before the end of an event loop that is not the server's."""
    if clients := _by_loop.pop(asyncio.get_running_loop(), None):
        await clients.http.aclose()


def built_in() -> ai.models.Model:
    """The model of the Quotes provider. Making it loads pydantic-ai and its list of prices."""
    library.load()
    from agents.providers import quotes

    return quotes.MODEL


async def model_for(connection: Connection, name: str) -> ai.models.Model:
    if connection.kind == Kind.QUOTES:
        return built_in()
    clients = _clients()
    model = clients.models.get((connection, name))
    if model is None:
        # Importing an SDK takes a second, during which other streams must go on.
        model = await asyncio.to_thread(_build, connection, name, clients.http)
        if len(clients.models) >= MAX_MODELS:
            clients.models.clear()
        clients.models[connection, name] = model
    return model


def fitted(connection: Connection, options: ai.ModelSettings) -> ai.ModelSettings:
    """The agent's options, in the form that this provider takes."""
    if connection.kind != Kind.ANTHROPIC or "temperature" not in options:
        return options
    # Only the older version of Anthropic's API has a temperature, and its scale ends at 1.
    return {
        **options,
        "temperature": min(options["temperature"], 1),
        "extra_headers": {"anthropic-version": "2023-06-01"},
    }


def prompt_caching(
    connection: Connection, *, fixed_tokens: int, messages: bool
) -> ai.ModelSettings:
    """Claude caches a prompt only where it is asked to. The other services do it by themselves."""
    if connection.kind != Kind.ANTHROPIC:
        return {}
    asked = {
        "anthropic_cache_instructions": fixed_tokens >= _LEAST_CACHED_TOKENS,
        "anthropic_cache_tool_definitions": fixed_tokens >= _LEAST_CACHED_TOKENS,
        "anthropic_cache_messages": messages,
    }
    return cast(ai.ModelSettings, asked)


def _build(connection: Connection, name: str, http: httpx2.AsyncClient) -> ai.models.Model:
    library.load()
    if connection.kind in {Kind.OPENAI, Kind.AZURE} and _NEEDS_RESPONSES.match(name):
        return _responses(connection, name, http)
    return _BUILDERS[SERVICES[connection.kind].protocol](connection, name, http)


def _openai(connection: Connection, name: str, http: httpx2.AsyncClient) -> ai.models.Model:
    from openai import AsyncAzureOpenAI, AsyncOpenAI
    from pydantic_ai.profiles.openai import OpenAIModelProfile
    from pydantic_ai.providers.azure import AzureProvider
    from pydantic_ai.providers.deepseek import DeepSeekProvider
    from pydantic_ai.providers.openai import OpenAIProvider
    from pydantic_ai.providers.openai_compatible import OpenAICompatibleProvider

    from agents.providers.azure import AzureChatModel
    from agents.providers.compatible import CompatibleChatModel

    # With no key at all the SDK would fall back on OPENAI_API_KEY and send it to this address.
    shared: dict[str, Any] = {
        "api_key": connection.key or "none",
        "http_client": http,
        "max_retries": 0,
    }
    profile = OpenAIModelProfile(
        # Without this, a stream that simply stops would pass for a finished answer.
        openai_chat_streaming_requires_finish_reason=True,
        # Some servers put the usage so far on every chunk. The last one counts.
        openai_chat_streaming_repeats_usage_totals=True,
    )
    provider: Any
    if connection.kind == Kind.AZURE:
        azure = AsyncAzureOpenAI(
            azure_endpoint=connection.address,
            azure_deployment=connection.deployment,
            api_version=connection.api_version or AZURE_API_VERSION,
            **shared,
        )
        return AzureChatModel(name, provider=AzureProvider(openai_client=azure), profile=profile)

    client = AsyncOpenAI(base_url=connection.address, **shared)
    client.chat.completions  # noqa: B018  The SDK imports it now, and not on the event loop.
    if connection.kind == Kind.OPENAI:
        provider = OpenAIProvider(openai_client=client)
    elif connection.kind == Kind.DEEPSEEK:
        provider = DeepSeekProvider(openai_client=client)
    else:
        provider = OpenAICompatibleProvider(connection.kind, openai_client=client)
    if connection.kind in {Kind.COMPATIBLE, Kind.DEEPSEEK}:
        # Ollama and DeepSeek ignore the newer name of the output limit.
        profile["openai_chat_supports_max_completion_tokens"] = False
    return CompatibleChatModel(name, provider=provider, profile=profile)


def _responses(connection: Connection, name: str, http: httpx2.AsyncClient) -> ai.models.Model:
    from openai import AsyncOpenAI
    from pydantic_ai.models.openai import OpenAIResponsesModel, OpenAIResponsesModelSettings
    from pydantic_ai.providers.azure import AzureProvider
    from pydantic_ai.providers.openai import OpenAIProvider

    azure = connection.kind == Kind.AZURE
    client: Any = AsyncOpenAI(
        base_url=f"{connection.address}/openai/v1" if azure else connection.address,
        api_key=connection.key,
        http_client=http,
        max_retries=0,
    )
    client.responses  # noqa: B018
    provider = (AzureProvider if azure else OpenAIProvider)(openai_client=client)
    return OpenAIResponsesModel(
        connection.deployment if azure else name,
        provider=provider,
        # A deployment's name need not say what its model takes.
        profile=provider.model_profile(name) if azure else None,
        # Unless told not to, this API keeps every conversation, beyond the reach of our erasure.
        settings=OpenAIResponsesModelSettings(openai_store=False),
    )


def _anthropic(connection: Connection, name: str, http: httpx2.AsyncClient) -> ai.models.Model:
    from anthropic import AsyncAnthropic
    from pydantic_ai.models.anthropic import AnthropicModel
    from pydantic_ai.providers.anthropic import AnthropicProvider

    client = AsyncAnthropic(
        base_url=connection.address.removesuffix("/v1"),
        api_key=connection.key,
        http_client=http,
        max_retries=0,
    )
    return AnthropicModel(name, provider=AnthropicProvider(anthropic_client=client))


def _gemini(connection: Connection, name: str, http: httpx2.AsyncClient) -> ai.models.Model:
    from pydantic_ai.models.google import GoogleModel
    from pydantic_ai.providers.google import GoogleProvider

    address = connection.address.removesuffix("/v1beta")
    provider = GoogleProvider(api_key=connection.key, base_url=address, http_client=http)
    return GoogleModel(name, provider=provider, settings={"max_retries": 0})


_BUILDERS: dict[str, Callable[[Connection, str, httpx2.AsyncClient], ai.models.Model]] = {
    "openai": _openai,
    "anthropic": _anthropic,
    "gemini": _gemini,
}
