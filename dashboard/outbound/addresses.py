"""The rule for addresses that an operator configures, and the HTTP client that obeys it.

Loopback and private addresses are allowed (Ollama lives there). Link-local and cloud metadata
addresses never are. Where someone other than an admin chose the address, only public ones are.
"""

import asyncio
import ipaddress
import os
import socket
import ssl
from collections.abc import Callable
from functools import lru_cache
from http.cookiejar import CookieJar, DefaultCookiePolicy
from typing import Any
from urllib.parse import urlsplit

import httpx2

_METADATA_NAMES = {"metadata", "metadata.google.internal", "metadata.goog", "instance-data"}
_METADATA_ADDRESSES = {
    ipaddress.ip_address(address)
    for address in (
        "fd00:ec2::254",
        "fd20:ce::254",
        "100.100.100.200",
        "192.0.0.192",
        "168.63.129.16",
    )
}
_NAT64 = ipaddress.ip_network("64:ff9b::/96")
# httpcore's trace events. Their first word is "connection", or "socks" behind such a proxy.
_CONNECTING, _CONNECTED = ".connect_tcp.started", ".connect_tcp.complete"


class ForbiddenAddress(ValueError):
    def __init__(self) -> None:
        super().__init__("Link-local and cloud metadata addresses are not allowed.")


class PrivateAddress(ForbiddenAddress):
    def __str__(self) -> str:
        return "This address is on a private network. Only an admin can add such an address."


class UncheckedConnection(ForbiddenAddress):
    def __str__(self) -> str:
        return (
            "Greenroom could not check which address it had connected to, so it stopped. "
            "Install the versions of httpx2 and httpcore2 that are named in constraints.txt."
        )


def check_url(url: str) -> str:
    """Returns the URL without a trailing slash, or raises ValueError with the reason."""
    url = url.strip()
    try:
        parts = urlsplit(url)
        parts.port  # noqa: B018 - parsing the port checks it
        httpx2.URL(url).raw_host.decode().encode("idna")  # as the resolver will
    except (ValueError, httpx2.InvalidURL):
        raise ValueError("This is not a valid address.") from None
    if parts.scheme not in {"http", "https"} or not parts.hostname or " " in url:
        raise ValueError("Enter an address that starts with http:// or https://.")
    if parts.username is not None:
        raise ValueError("Leave the user name and password out of the address.")
    check_host(parts.hostname)
    return url.rstrip("/")


def check_host(host: str) -> None:
    host = host.lower().rstrip(".")
    address = _as_address(host)
    if host in _METADATA_NAMES or address in _METADATA_ADDRESSES:
        raise ForbiddenAddress
    if address and address.is_link_local:
        raise ForbiddenAddress


def check_public_host(host: str) -> None:
    check_host(host)
    host = host.lower().rstrip(".")
    address = _as_address(host)
    if host.rpartition(".")[2] == "localhost":
        raise PrivateAddress
    if address and (not address.is_global or address.is_multicast or address.is_reserved):
        raise PrivateAddress


def check_public_url(url: str) -> None:
    """What its name resolves to is checked when it is called."""
    check_public_host(urlsplit(url).hostname or "")


def is_public(url: str) -> bool:
    """Whether its host is known to have only public addresses, as of now."""
    try:
        check_public_url(url)
        for *_, address in socket.getaddrinfo(urlsplit(url).hostname, None):
            check_public_host(str(address[0]))
    except (ValueError, OSError):
        return False
    return True


def _as_address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        if ":" not in host:
            # inet_aton reads the decimal, octal and hex spellings that a resolver accepts.
            return ipaddress.IPv4Address(socket.inet_aton(host))
        address = ipaddress.IPv6Address(host.partition("%")[0])
    except (OSError, ValueError):
        return None
    if address.ipv4_mapped or address in _NAT64:
        return ipaddress.IPv4Address(address.packed[-4:])
    return address


async def _check_name(host: str, port: int | None, check: Callable[[str], None]) -> None:
    try:
        found = await asyncio.get_running_loop().getaddrinfo(host, port)
    except OSError:
        return  # The connection itself will fail, with the usual error.
    for *_, address in found:
        check(str(address[0]))


async def check_connection(
    event: str, info: dict[str, Any], check: Callable[[str], None] = check_host
) -> None:
    """An httpcore trace hook: checks what a name resolves to, then whom the socket reached."""
    if event.endswith(_CONNECTING):
        await _check_name(info["host"], info["port"], check)
    elif event.endswith(_CONNECTED):
        # A name can answer differently the second time. Nothing has been sent yet.
        stream = info["return_value"]
        try:
            if not (reached := stream.get_extra_info("server_addr")):
                raise UncheckedConnection
            check(reached[0])
        except ForbiddenAddress:
            await stream.aclose()
            raise


async def _guard(request: httpx2.Request) -> None:
    check_host(request.url.host)
    request.extensions = {**request.extensions, "trace": check_connection}


async def guard_public(request: httpx2.Request) -> None:
    """The operator's proxy may be on a private network. What is asked of it may not."""
    host = request.url.raw_host.decode()
    check_public_host(host)
    await _check_name(host, request.url.port, check_public_host)
    check = check_public_host

    async def trace(event: str, info: dict[str, Any]) -> None:
        nonlocal check
        if event.endswith(_CONNECTING) and info["host"] != host:
            check = check_host
        await check_connection(event, info, check)

    request.extensions = {**request.extensions, "trace": trace}


class _FailClosed:
    """httpcore may rename its trace events. Until one client has seen a connection checked, any
    other step of a request means that the check was skipped. Later connections may be reused.
    """

    def __init__(self) -> None:
        self._has_checked = False

    async def before_sending(self, request: httpx2.Request) -> None:
        check = request.extensions["trace"]

        async def trace(event: str, info: dict[str, Any]) -> None:
            if not (self._has_checked or ".connect_tcp." in event):
                raise UncheckedConnection
            await check(event, info)
            self._has_checked |= event.endswith(_CONNECTED)

        request.extensions = {**request.extensions, "trace": trace}

    async def before_reading(self, response: httpx2.Response) -> None:
        """For an httpcore that reports no events at all."""
        if not self._has_checked:
            raise UncheckedConnection


async def _guard_name(request: httpx2.Request) -> None:
    """Needs no trace event, and also covers a name that is passed on to a proxy."""
    await _check_name(request.url.raw_host.decode(), request.url.port, check_host)


def tls_context() -> ssl.SSLContext:
    """Shared, because reading the trusted certificates costs as much CPU as a whole answer."""
    return _tls_context(os.environ.get("SSL_CERT_FILE"), os.environ.get("SSL_CERT_DIR"))


@lru_cache(1)
def _tls_context(*_trusted: str | None) -> ssl.SSLContext:
    return httpx2.create_ssl_context()


def guarded_client(
    timeout: float, transport: httpx2.AsyncBaseTransport | None = None, *, public_only: bool = False
) -> httpx2.AsyncClient:
    """A given transport must itself check the addresses that names resolve to."""
    hooks: dict[str, list[Any]] = {"request": [guard_public if public_only else _guard]}
    if transport is None:
        fail_closed = _FailClosed()
        if not public_only:
            hooks["request"].append(_guard_name)
        hooks["request"].append(fail_closed.before_sending)
        hooks["response"] = [fail_closed.before_reading]
    return httpx2.AsyncClient(
        transport=transport,
        verify=tls_context(),
        timeout=httpx2.Timeout(timeout, connect=10),
        event_hooks=hooks,
        # A redirect would carry the credential to an address that nobody configured.
        follow_redirects=False,
        # One client serves every provider, so it keeps nobody's cookies.
        cookies=CookieJar(DefaultCookiePolicy(allowed_domains=[])),
    )


def unreachable(error: BaseException, seconds: float) -> str:
    """Why a call by `guarded_client` got no answer. It names no address, which may be a secret."""
    cause: BaseException | None = error
    while cause:
        if isinstance(cause, ForbiddenAddress):
            return str(cause)
        if isinstance(cause, ssl.SSLCertVerificationError):
            return "Its certificate is not trusted here."
        cause = cause.__cause__ or cause.__context__
    if isinstance(error, TimeoutError | httpx2.TimeoutException):
        return f"It did not answer within {seconds:g} seconds."
    if isinstance(error, httpx2.ConnectError):
        return "It could not be reached. Check its address, and that it is running."
    return "It broke off, or did not answer in HTTP."
