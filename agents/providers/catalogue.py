"""Which models a provider offers, and whether it answers at all."""

import asyncio
import re
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

import httpx2

from agents.providers.clients import http_client
from agents.providers.failures import explain
from agents.providers.kinds import AZURE_API_VERSION, SERVICES, Kind
from agents.providers.library import ai
from agents.providers.models import QUOTES_MODEL, Connection
from dashboard.language.text import clean

TIMEOUT_SECONDS = 15
_MAX_PAGES = 20
_NOT_FOR_CHAT = re.compile(
    "embed|whisper|tts|dall-e|moderation|transcribe|realtime|audio|image|sora|davinci|babbage"
    r"|nano-banana|imagine|\bflux\b|diffusion|\bsdxl|\bveo\b|lyria|rerank",
    re.IGNORECASE,
)
# As vLLM, OpenRouter and Together, Groq, Mistral and LM Studio name it.
_WINDOW_FIELDS = (
    "max_model_len",
    "loaded_context_length",
    "context_length",
    "context_window",
    "max_context_length",
)
OLLAMA_WINDOW = 4096
OLLAMA_WARNING = (
    f"Ollama cuts a prompt at {OLLAMA_WINDOW:,} tokens by default, and does not say so. Start it "
    "with OLLAMA_CONTEXT_LENGTH, and enter the same number as the provider's context window."
)
_UNREADABLE = (httpx2.HTTPError, ValueError, LookupError, TypeError, AttributeError)


def well_known(kind: str) -> list[str]:
    """The service's current models, as pydantic-ai lists them. Nothing is fetched."""
    if kind == Kind.QUOTES:
        return [QUOTES_MODEL]
    prefix = f"{SERVICES[kind].catalogue}:"
    names = [
        name.removeprefix(prefix)
        for name in ai.models.known_model_names()
        if name.startswith(prefix)
    ]
    return [name for name in names if not _NOT_FOR_CHAT.search(name)]


async def offered(connection: Connection) -> list[str]:
    """Asks the provider, which also proves its address and key. Raises ProviderFailure."""
    if connection.kind == Kind.QUOTES:
        return [QUOTES_MODEL]
    try:
        names = await _ask(connection)
    except _UNREADABLE as error:
        raise explain(error, connection) from None
    first = [connection.default_model] if connection.default_model else []
    chat = sorted(clean(name) for name in names if not _NOT_FOR_CHAT.search(name))
    return list(dict.fromkeys([*first, *chat]))


async def window(connection: Connection, model: str) -> int | None:
    """What an OpenAI-compatible server's list says. Raises ProviderFailure."""
    try:
        # A user is waiting.
        async with asyncio.timeout(2):
            listed = await _listed(connection)
        entry = next((each for each in listed if each["id"] == model), {})
        sizes = [*map(entry.get, _WINDOW_FIELDS), (entry.get("meta") or {}).get("n_ctx")]
    except (*_UNREADABLE, TimeoutError) as error:
        raise explain(error, connection) from None
    return next((size for size in sizes if isinstance(size, int) and size > 0), None)


async def warning(connection: Connection) -> str:
    """What whoever chooses this provider should know."""
    if connection.kind != Kind.COMPATIBLE or connection.context_window:
        return ""
    if has_ollamas_port(connection):
        return OLLAMA_WARNING
    with suppress(*_UNREADABLE):
        if any(each.get("owned_by") in {"library", "ollama"} for each in await _listed(connection)):
            return OLLAMA_WARNING
    return ""


def has_ollamas_port(connection: Connection) -> bool:
    return urlsplit(connection.address).port == 11434


async def _ask(connection: Connection) -> list[str]:
    address, key = connection.address, connection.key
    if connection.kind == Kind.AZURE:
        version = connection.api_version or AZURE_API_VERSION
        await _get(f"{address}/openai/models", {"api-key": key}, {"api-version": version})
        return []  # Only the deployment can be called, whatever else the resource lists.
    if connection.kind == Kind.ANTHROPIC:
        headers = {"Authorization": f"Bearer {key}", "anthropic-version": "2023-06-01"}
        url = f"{address.removesuffix('/v1')}/v1/models"
        pages = await _pages(url, headers, {"limit": "1000"})
        return [model["id"] for page in pages for model in page["data"]]
    if connection.kind == Kind.GOOGLE:
        url = f"{address.removesuffix('/v1beta')}/v1beta/models"
        pages = await _pages(url, {"x-goog-api-key": key}, {"pageSize": "1000"})
        return [
            model["name"].removeprefix("models/")
            for page in pages
            for model in page["models"]
            if "generateContent" in model.get("supportedGenerationMethods", [])
        ]
    return [model["id"] for model in await _listed(connection) if _writes_text(model)]


async def _listed(connection: Connection) -> list[dict[str, Any]]:
    headers = {"Authorization": f"Bearer {connection.key or 'none'}"}
    page = await _get(f"{connection.address}/models", headers, {})
    # Together answers with a bare array.
    return page if isinstance(page, list) else page["data"] or []


def _writes_text(model: dict[str, Any]) -> bool:
    """By Together's `type` and OpenRouter's modalities, where the list has them."""
    outputs = (model.get("architecture") or {}).get("output_modalities") or ["text"]
    others = ("image", "video", "audio", "transcribe", "embedding", "rerank", "moderation")
    return "text" in outputs and model.get("type") not in others


async def _pages(url: str, headers: dict[str, str], query: dict[str, str]) -> list[Any]:
    """Follows Anthropic's cursor or Gemini's, since a page may hold less than was asked for."""
    pages = []
    for _ in range(_MAX_PAGES):
        pages.append(page := await _get(url, headers, query))
        if page.get("has_more"):
            query = {**query, "after_id": page["last_id"]}
        elif page.get("nextPageToken"):
            query = {**query, "pageToken": page["nextPageToken"]}
        else:
            break
    return pages


async def _get(url: str, headers: dict[str, str], query: dict[str, str]) -> Any:
    response = await http_client().get(url, headers=headers, params=query, timeout=TIMEOUT_SECONDS)
    return response.raise_for_status().json()
