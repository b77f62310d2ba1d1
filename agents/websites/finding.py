"""Finds a website's pages when the address that was pasted does not lead to them."""

import re
from collections.abc import Iterator
from contextlib import suppress
from urllib.parse import urljoin, urlsplit

from agents.websites import content, links, sitemaps
from agents.websites.fetching import Answer, Failed, Fetcher, LeftOut

_MAX_FOLDERS = 4


def folder_around(address: str, page: content.Content) -> str:
    """The folder to read for a page of documentation that has none under it. Otherwise ""."""
    path = urlsplit(address).path.rstrip("/")
    # Docusaurus keeps a category's own page apart from the category's pages.
    folder = re.sub(r"(/category)?/[^/]*$", "/", path)
    is_entrance = page.is_documentation or "/docs/" in folder or path.endswith("/support/home")
    own = links.Scope.under(address)
    if not (path and is_entrance) or leads_on(address, page.links, own):
        return ""
    is_wider = len(folder) < len(own.folder)
    return (
        folder if is_wider and leads_on(address, page.links, links.Scope(own.site, folder)) else ""
    )


def leads_on(address: str, found: list[str], scope: links.Scope) -> bool:
    """Whether one of a page's links is another page of the website."""
    others = (link for link in found if links.key_of(link) != links.key_of(address))
    return any(link in scope and not links.is_pdf(link) for link in others)


def unnamed_sitemap(address: str, scope: links.Scope, fetcher: Fetcher) -> Answer | None:
    """The nearest `sitemap.xml`. Many sites have one, and do not name it in robots.txt."""
    found = _answers(address, scope, fetcher, "sitemap.xml")
    return next((answer for answer in found if sitemaps.is_sitemap(answer.body)), None)


def linked_from_above(address: str, scope: links.Scope, fetcher: Fetcher) -> list[str]:
    """The website's pages that the nearest page above it links to, such as the site's front page."""
    for answer in _answers(address, scope, fetcher, ""):
        with suppress(Failed, LeftOut):
            return [link for link in content.of(answer).links if scope.is_under(link)]
    return []


def _answers(address: str, scope: links.Scope, fetcher: Fetcher, name: str) -> Iterator[Answer]:
    """For a file of this name in the website's folder, and then in each folder above it."""
    folders = [scope.folder[: slash.end()] for slash in re.finditer("/", scope.folder)]
    for folder in reversed(folders[:_MAX_FOLDERS]):
        url = links.resolve(urljoin(address, f"/{folder.lstrip('/')}{name}"))
        if url and links.key_of(url) != links.key_of(address):
            with suppress(Failed, LeftOut):
                if (answer := fetcher.get(url, links.Scope(scope.site, "/"), {})).status == 200:
                    yield answer
