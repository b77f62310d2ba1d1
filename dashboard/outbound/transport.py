"""aiohttp under the SDKs' httpx client.

httpx's own transport parses each streamed chunk in Python, and looks through every open connection
for every request.
"""

import asyncio
import socket
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager
from functools import lru_cache
from itertools import count
from typing import Any
from urllib.request import getproxies, proxy_bypass

import aiohttp
import httpx2
from yarl import URL

from dashboard.outbound.addresses import check_host, tls_context

CONNECT_SECONDS = 10
_READ_AHEAD = 256  # pieces
# Waking for a token costs far more than passing it on, and text looks smooth at 20 updates a second.
# So after its opening, a fast stream is left in the socket for this long between reads.
GATHER_SECONDS = 0.05
_OPENING = 8  # pieces
# The first that fits is taken.
_ERRORS: dict[type[Exception], type[httpx2.TransportError]] = {
    aiohttp.ConnectionTimeoutError: httpx2.ConnectTimeout,
    TimeoutError: httpx2.ReadTimeout,
    aiohttp.ClientConnectorError: httpx2.ConnectError,
    aiohttp.ClientHttpProxyError: httpx2.ConnectError,
    aiohttp.ClientError: httpx2.ReadError,
    aiohttp.http.HttpProcessingError: httpx2.ReadError,
}


@contextmanager
def _as_httpx_errors() -> Iterator[None]:
    try:
        yield
    except tuple(_ERRORS) as error:
        kind = next(ours for theirs, ours in _ERRORS.items() if isinstance(error, theirs))
        raise kind(type(error).__name__) from error


def checked_socket(resolved: tuple[Any, ...]) -> socket.socket:
    """Sees the very address that is about to be called, whatever name led to it."""
    family, kind, protocol, _, address = resolved
    check_host(address[0])
    return socket.socket(family, kind, protocol)


@lru_cache
def _proxy_for(scheme: str, host: str) -> str | None:
    # aiohttp's `trust_env` would also send what it finds in ~/.netrc.
    proxies = getproxies()
    proxy = None if proxy_bypass(host) else proxies.get(scheme) or proxies.get("all")
    return f"http://{proxy}" if proxy and "://" not in proxy else proxy


def _resume(transport: asyncio.Transport) -> None:
    if not transport.is_closing():
        transport.resume_reading()


class _Body(httpx2.AsyncByteStream):
    """Reads ahead, because aiohttp withholds whatever is unread when a connection breaks."""

    def __init__(self, response: aiohttp.ClientResponse) -> None:
        self._response = response
        self._arrived: asyncio.Queue[bytes | Exception] = asyncio.Queue(_READ_AHEAD)
        # The connection may break before the task below has started.
        if response.content.exception() is None and (first := response.content.read_nowait()):
            self._arrived.put_nowait(first)
        self._reading = asyncio.create_task(self._read())

    async def _read(self) -> None:
        try:
            reads, last = count(1), 0.0
            async for piece in self._response.content.iter_any():
                await self._arrived.put(piece)
                is_fast = (now := time.monotonic()) - last < 2 * GATHER_SECONDS
                last = now
                if next(reads) > _OPENING and is_fast and len(piece) < 2**14:
                    self._gather()
        except Exception as error:
            await self._arrived.put(error)
        else:
            await self._arrived.put(b"")

    def _gather(self) -> None:
        # Not a sleep, during which aiohttp would go on reading.
        if (held := self._response.connection) and (transport := held.transport):
            transport.pause_reading()
            asyncio.get_running_loop().call_later(GATHER_SECONDS, _resume, transport)

    async def __aiter__(self) -> AsyncIterator[bytes]:
        with _as_httpx_errors():
            while piece := await self._arrived.get():
                if isinstance(piece, Exception):
                    raise piece
                yield piece

    async def aclose(self) -> None:
        self._reading.cancel()
        self._response.release()


class Transport(httpx2.AsyncBaseTransport):
    def __init__(self) -> None:
        self._session = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(
                limit=0,
                keepalive_timeout=4,  # under the 5 s after which uvicorn, and so vLLM, hangs up
                ssl=tls_context(),
                socket_factory=checked_socket,
            ),
            cookie_jar=aiohttp.DummyCookieJar(),
            auto_decompress=False,
            max_field_size=2**16,
        )

    async def handle_async_request(self, request: httpx2.Request) -> httpx2.Response:
        url, seconds = request.url, request.extensions["timeout"]
        with _as_httpx_errors():
            response = await self._session.request(
                request.method,
                URL(str(url), encoded=True),
                headers=request.headers.multi_items(),
                data=await request.aread() or None,
                proxy=_proxy_for(url.scheme, url.netloc.decode()),
                allow_redirects=False,
                timeout=aiohttp.ClientTimeout(connect=CONNECT_SECONDS, sock_read=seconds["read"]),
            )
        return httpx2.Response(
            response.status, headers=response.raw_headers, stream=_Body(response)
        )

    async def aclose(self) -> None:
        await self._session.close()
