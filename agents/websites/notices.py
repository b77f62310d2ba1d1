"""Tells a notice that a site serves at every address from a page that has changed."""

import re
from contextlib import suppress

from agents.websites import content
from agents.websites.fetching import Answer, Failed, Fetcher, LeftOut
from agents.websites.models import Page, State

_MAX_CHARACTERS = 2000
_WITNESSES = 3


def is_notice(page: Page, answer: Answer, fetcher: Fetcher) -> bool:
    """Whether the page's text is short and new, and pages that were unlike it have it too."""
    text = _text_in(answer)
    if not text or (stored := _stored(page)) in {"", text}:
        return False
    others = page.website.pages.filter(state=State.READ, digest__gt="").exclude(pk=page.pk)
    unlike = False
    for other in others.order_by("depth", "pk")[:_WITNESSES]:
        if (before := _stored(other)) == text:
            return False
        with suppress(Failed, LeftOut):
            again = fetcher.get(
                other.url, None, {"If-None-Match": other.etag} if other.etag else {}
            )
            if _text_in(again) != text:
                return False
            unlike = unlike or before != stored
    return unlike


def _text_in(answer: Answer) -> str:
    with suppress(Failed, LeftOut):
        if answer.status == 200 and (page := content.of(answer)).html:
            text = page.article()["content"]
            return _gist(text) if len(text) <= _MAX_CHARACTERS else ""
    return ""


def _stored(page: Page) -> str:
    document = page.website.documents.filter(object_id=page.key).first()
    return _gist(document.body[: 2 * _MAX_CHARACTERS]) if document else ""


def _gist(text: str) -> str:
    """A notice may name the time, the address that was asked for, or the request's ID."""
    return re.sub(r"[!-~]+", lambda word: "*" if re.search(r"[\d/]", word[0]) else word[0], text)
