"""Which websites may call an agent from a browser. An empty list allows all."""

import re
from collections.abc import Iterable
from urllib.parse import urlsplit

from django.db import transaction

from agents.domains.models import AllowedDomain
from agents.models import Agent
from dashboard.errors import Forbidden, Invalid
from dashboard.storage import sql

MAX_DOMAINS = 500
_MOST_IN_A_HEADER = 20
_PATTERN = re.compile(
    r"(?:(?P<scheme>https?)://)?"
    r"(?P<host>(?:\*\.)?[\w-]{1,63}(?:\.[\w-]{1,63})*|\[[0-9a-f:]+\])"
    r"(?::(?P<port>\d{1,5}))?"
)


def normalise(pattern: str, field: str = "domain") -> str:
    pattern = pattern.strip().lower().rstrip("/")
    if len(pattern) > 300 or not _PATTERN.fullmatch(pattern):
        message = "Enter a domain such as shop.example.com or *.example.com, with no path."
        raise Invalid.field(field, message=message)
    return pattern


@transaction.atomic
def add(agent: Agent, patterns: Iterable[str], field: str = "domain") -> list[AllowedDomain]:
    """Returns the rows for these patterns, whether they are new or not."""
    wanted = list(dict.fromkeys(normalise(pattern, field) for pattern in patterns))
    if len({*wanted, *agent.allowed_domains.values_list("domain", flat=True)}) > MAX_DOMAINS:
        raise Invalid.field(field, message=f"An agent allows at most {MAX_DOMAINS} domains.")
    return [agent.allowed_domains.get_or_create(domain=pattern)[0] for pattern in wanted]


def admits(agent: Agent, sources: Iterable[str]) -> bool:
    """`sources` are a request's Origin and Referer."""
    patterns = sql.run(
        "SELECT domain FROM agents_alloweddomain WHERE agent_id = %s", sql.uuid(agent.pk)
    )
    return not patterns or any(matches(p, source) for source in sources for [p] in patterns)


def check(agent: Agent, sources: Iterable[str]) -> None:
    if not admits(agent, sources := [*sources]):
        remedy = (
            "Add the site to the agent's allowed domains."
            if any(sources)
            else "The agent has allowed domains, so a server must send one as its Origin header."
        )
        raise Forbidden(
            f"This request is blocked for this domain. {remedy}", code="DOMAIN_NOT_ALLOWED"
        )


def frame_ancestors(agent: Agent, referer: str) -> list[str]:
    """The same rule for a content policy, with which the browser itself refuses other sites."""
    patterns = list(agent.allowed_domains.values_list("domain", flat=True))
    if not patterns:
        return ["*"]
    if len(patterns) > _MOST_IN_A_HEADER:
        patterns = [pattern for pattern in patterns if matches(pattern, referer)]
    return [
        "'self'",
        *(
            f"{scheme}://{_ascii(wanted['host'])}:{wanted['port'] or '*'}"
            for wanted in filter(None, map(_PATTERN.fullmatch, patterns))
            for scheme in ([wanted["scheme"]] if wanted["scheme"] else ["http", "https"])
        ),
    ]


def matches(pattern: str, source: str) -> bool:
    wanted = _PATTERN.fullmatch(pattern)
    try:
        url = urlsplit(source.strip().lower())
        port = url.port or {"http": 80, "https": 443}.get(url.scheme)
    except ValueError:
        return False
    if wanted is None or not url.hostname or wanted["scheme"] not in {None, url.scheme}:
        return False
    if wanted["port"] and int(wanted["port"]) != port:
        return False
    host, allowed = _ascii(url.hostname.rstrip(".")), wanted["host"].strip("[]")
    if allowed.startswith("*."):
        return host.endswith(f".{_ascii(allowed[2:])}")
    return host == _ascii(allowed)


def _ascii(host: str) -> str:
    """Browsers send an international name in its xn-- form."""
    try:
        return host.encode("idna").decode()
    except UnicodeError:
        return host
