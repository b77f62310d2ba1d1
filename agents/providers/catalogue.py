"""Which models a provider offers, and whether it answers at all."""

import re
from typing import Any

import httpx2
from pydantic_ai.models import known_model_names

from agents.providers.clients import http_client
from agents.providers.failures import explain
from agents.providers.kinds import AZURE_API_VERSION, SERVICES, Kind
from agents.providers.models import QUOTES_MODEL, Connection
from dashboard.language.text import clean

TIMEOUT_SECONDS = 15
_MAX_PAGES = 20
_NOT_FOR_CHAT = re.compile(
    "embed|whisper|tts|dall-e|moderation|transcribe|realtime|audio|image|sora|davinci|babbage"
)


def well_known(kind: str) -> list[str]:
    """The service's current models, as pydantic-ai lists them. Nothing is fetched."""
    if kind == Kind.QUOTES:
        return [QUOTES_MODEL]
    prefix = f"{SERVICES[kind].catalogue}:"
    names = [name.removeprefix(prefix) for name in known_model_names() if name.startswith(prefix)]
    return [name for name in names if not _NOT_FOR_CHAT.search(name)]


async def offered(connection: Connection) -> list[str]:
    """Asks the provider, which also proves its address and key. Raises ProviderFailure."""
    if connection.kind == Kind.QUOTES:
        return [QUOTES_MODEL]
    try:
        names = await _ask(connection)
    except (httpx2.HTTPError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise explain(error, connection) from None
    first = [connection.default_model] if connection.default_model else []
    chat = sorted(clean(name) for name in names if not _NOT_FOR_CHAT.search(name))
    return list(dict.fromkeys([*first, *chat]))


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
    page = await _get(f"{address}/models", {"Authorization": f"Bearer {key or 'none'}"}, {})
    return [model["id"] for model in page["data"] or []]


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
