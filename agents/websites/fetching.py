"""Asks a site for one thing at a time: as robots.txt allows, at its pace, and within limits."""

import asyncio
import socket
import ssl
import time
from collections.abc import Callable
from dataclasses import dataclass

import httpx2
from protego import Protego

from agents.websites import links
from dashboard.errors import Refusal
from dashboard.outbound.addresses import ForbiddenAddress, guarded_client
from dashboard.outbound.retrying import retry_after

ROBOT = "Greenroom"
PAUSE_SECONDS = 0.2
MAX_WAIT_SECONDS = 120
MAX_SECONDS = 60
MAX_REDIRECTS = 8
MAX_TRIES = 4
MAX_PAGE_BYTES = 5_000_000
MAX_FILE_BYTES = 50_000_000
_MAX_ROBOTS_BYTES = 512_000
HTML = ("text/html", "application/xhtml+xml", "")
_FILES = ("pdf", "xml", "gzip", "octet-stream", "text/plain")


class Failed(Exception):
    """The page could not be read this time, which says nothing about whether it exists."""


class Unreachable(Failed):
    """The fault is the server's, and may be the same for every page."""


class LeftOut(Exception):
    """The page is not ours to read."""


@dataclass(frozen=True)
class Answer:
    url: str
    status: int
    headers: httpx2.Headers
    charset: str
    body: bytes

    @property
    def media_type(self) -> str:
        return _media_type(self.headers)


def _media_type(headers: httpx2.Headers) -> str:
    return str(headers.get("content-type", "")).partition(";")[0].strip().lower()


class Fetcher:
    def __init__(self, private_site: str | None, check_wanted: Callable[[], None]) -> None:
        """Only `private_site` may be at a private address, wherever its pages point."""
        self._private_site = private_site
        self._check_wanted = check_wanted
        self._loop = asyncio.Runner()
        self._clients: dict[bool, httpx2.AsyncClient] = {}
        self._robots: dict[str, Protego] = {}
        self._pause = PAUSE_SECONDS
        self._answered_at = 0.0

    def close(self) -> None:
        for client in self._clients.values():
            self._loop.run(client.aclose())
        self._loop.close()

    def get(self, url: str, scope: links.Scope | None, conditions: dict[str, str]) -> Answer:
        """Follows redirects inside the scope. The conditions hold for this page alone."""

        def ask(address: str) -> Answer:
            same = links.key_of(address) == links.key_of(url)
            if scope and not same and address not in scope:
                where = "left out of" if scope.why_left_out(address) else "outside"
                raise LeftOut(f"It redirects to {address}, which is {where} this website.")
            self.check_allowed(address)
            return self._patiently(address, conditions if same else {})

        return _redirected(url, ask)

    def check_allowed(self, url: str) -> None:
        if not self.robots(url).can_fetch(url, ROBOT):
            raise LeftOut("The site's robots.txt does not allow reading it.")

    def robots(self, url: str) -> Protego:
        address = "/".join([*url.split("/")[:3], "robots.txt"])
        if address not in self._robots:
            answer = _redirected(address, lambda hop: self._patiently(hop, {}, robots=True))
            if answer.status >= 500:
                raise Unreachable(f"The site answered with error {answer.status} for robots.txt.")
            rules = Protego.parse(answer.body.decode("utf-8-sig", "replace"))
            delay = rules.crawl_delay(ROBOT) or 0
            if delay > MAX_WAIT_SECONDS:
                raise Refusal(
                    f"The site's robots.txt asks for {delay:,.0f} seconds between pages, "
                    f"and the limit is {MAX_WAIT_SECONDS}."
                )
            self._robots[address], self._pause = rules, max(self._pause, delay)
        return self._robots[address]

    def _patiently(self, url: str, headers: dict[str, str], *, robots: bool = False) -> Answer:
        wait = 0.0
        for attempt in range(MAX_TRIES):
            self._wait(max(wait, self._pause))
            answer = self._once(url, headers, robots)
            asked = retry_after(answer.headers.get("retry-after", ""))
            if answer.status != 429 and (answer.status != 503 or asked is None):
                return answer
            wait = 2.0**attempt if asked is None else asked
            if wait > MAX_WAIT_SECONDS:
                break
            self._pause = max(self._pause, min(self._pause * 2, 5))
        raise Refusal(
            f"The site asked to be left alone for now (error {answer.status}). Nothing was removed."
        )

    def _wait(self, seconds: float) -> None:
        while (left := self._answered_at + seconds - time.monotonic()) > 0:
            time.sleep(min(left, 1))
            self._check_wanted()

    def _once(self, url: str, headers: dict[str, str], robots: bool) -> Answer:
        try:
            return self._loop.run(self._download(url, headers, robots))
        except ForbiddenAddress as error:
            raise Failed(str(error)) from None
        except (TimeoutError, httpx2.TimeoutException):
            raise Unreachable("The site took too long to answer.") from None
        except httpx2.DecodingError:
            raise Failed("Its compression is damaged.") from None
        except (httpx2.InvalidURL, UnicodeError):
            raise Failed("Its address is not valid.") from None
        except httpx2.HTTPError as error:
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                raise Unreachable("The site's certificate is not trusted.") from None
            raise Unreachable(f"The site could not be reached{_why(error)}.") from None
        finally:
            self._answered_at = time.monotonic()

    def _client(self, url: str) -> httpx2.AsyncClient:
        public_only = links.site_of(url) != self._private_site
        if public_only not in self._clients:
            self._clients[public_only] = guarded_client(MAX_SECONDS / 2, public_only=public_only)
        return self._clients[public_only]

    async def _download(self, url: str, headers: dict[str, str], robots: bool) -> Answer:
        headers = {"User-Agent": ROBOT, "Accept-Encoding": "gzip, deflate", **headers}
        async with (
            asyncio.timeout(MAX_SECONDS),
            self._client(url).stream("GET", url, headers=headers) as response,
        ):
            body = b""
            if response.is_success:
                limit = _MAX_ROBOTS_BYTES if robots else _limit_for(_media_type(response.headers))
                body = await _up_to(limit, response)
                if len(body) > limit and not robots:
                    raise Failed(f"It is over the limit of {limit // 10**6} MB.")
            charset = response.charset_encoding or ""
            return Answer(url, response.status_code, response.headers, charset, body)


def _why(error: BaseException | None) -> str:
    while error:
        if isinstance(error, socket.gaierror):
            return ": its name was not found. Check the spelling"
        if isinstance(error, ConnectionRefusedError):
            return ": it refused the connection"
        if isinstance(error, ssl.SSLError):
            return ": it does not answer over https"
        error = error.__cause__ or error.__context__
    return ""


def _limit_for(media_type: str) -> int:
    if media_type in HTML:
        return MAX_PAGE_BYTES
    if any(kind in media_type for kind in _FILES):
        return MAX_FILE_BYTES
    raise LeftOut("It is neither a web page nor a PDF.")


async def _up_to(limit: int, response: httpx2.Response) -> bytes:
    """Stops one byte past the limit. The client unpacks a compressed body in bounded pieces."""
    body = bytearray()
    async for piece in response.aiter_bytes():
        body += piece[: limit + 1 - len(body)]
        if len(body) > limit:
            break
    return bytes(body)


def _redirected(url: str, ask: Callable[[str], Answer]) -> Answer:
    asked: list[str] = []
    while url not in asked:
        if len(asked) > MAX_REDIRECTS:
            raise Failed(f"It redirects more than {MAX_REDIRECTS} times.")
        asked.append(url)
        answer = ask(url)
        if answer.status not in {301, 302, 303, 307, 308}:
            return answer
        if not (target := links.resolve(answer.headers.get("location", ""), url)):
            raise Failed("It redirects to something that is not a web address.")
        url = target
    raise Failed("It redirects in a loop.")
