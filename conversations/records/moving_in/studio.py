"""Reads an Agent Studio application through its API. It changes nothing there."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from itertools import count
from typing import IO, Any

import httpx2

from dashboard.errors import ProviderFailed, Refusal
from dashboard.outbound.addresses import ForbiddenAddress, guarded_client, unreachable
from dashboard.validation import parse_json

Raw = dict[str, Any]
SECONDS = 120
_TRIES = 4
_ADVICE = {
    401: "Check the application ID and the key.",
    403: "Check the key, and that it has the settings and logs ACLs.",
}


@dataclass(frozen=True)
class Studio:
    url: str
    app_id: str
    key: str = field(repr=False)

    @asynccontextmanager
    async def _get(self, path: str, **query: int) -> AsyncIterator[httpx2.Response]:
        headers = {"X-Algolia-Application-Id": self.app_id, "X-Algolia-API-Key": self.key}
        url = f"{self.url}/agent-studio/1/{path}"
        try:
            async with guarded_client(SECONDS) as client:
                for attempt in range(1, _TRIES + 1):
                    async with client.stream("GET", url, headers=headers, params=query) as response:
                        if response.is_success:
                            yield response
                            return
                    status = response.status_code
                    if attempt == _TRIES or not (status == 429 or status >= 500):
                        advice = _ADVICE.get(status, "")
                        raise ProviderFailed(f"{self.url} answered {status} for {path}. {advice}")
                    await asyncio.sleep(2**attempt)
        except (httpx2.HTTPError, ForbiddenAddress) as error:
            raise ProviderFailed(f"{self.url}: {unreachable(error, SECONDS)}") from None

    async def read(self, path: str, **query: int) -> Raw:
        async with self._get(path, **query) as response:
            body = await response.aread()
        try:
            return dict(parse_json(body))
        except (Refusal, TypeError, ValueError):
            raise ProviderFailed(f"{self.url} did not answer as Agent Studio does.") from None

    async def every(self, path: str) -> list[Raw]:
        rows: list[Raw] = []
        for page in count(1):
            reply = await self.read(path, page=page, limit=100)
            rows += reply.get("data") or []
            if not reply.get("data") or page >= reply.get("pagination", {}).get("totalPages", 0):
                break
        return rows

    async def download(self, path: str, into: IO[bytes]) -> None:
        async with self._get(path) as response:
            async for piece in response.aiter_bytes():
                into.write(piece)
        into.flush()
