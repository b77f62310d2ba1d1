"""How hosted help centres arrange their addresses: Zendesk, Intercom, Freshdesk and Help Scout.

Their articles lie beside the section that lists them, and not under it.
"""

import re
from typing import NamedTuple
from urllib.parse import urlsplit

_ARTICLE = 3
# From the widest kind of list to an article. Freshdesk's categories have no name in the path.
_DEPTHS = {"collection": 0, "collections": 0, "categories": 1, "category": 1, None: 1}
_DEPTHS |= {"sections": 2, "folders": 2, "articles": _ARTICLE, "article": _ARTICLE}
_PLACE = re.compile(
    rf"(?P<root>.*?)(?:/(?P<kind>{'|'.join(filter(None, _DEPTHS))})|(?<=/support/solutions))"
    r"/(?P<number>\d+)(?:-[^/]*)?(?:/page/\d+)?/?"
)
# Newspapers number their articles too.
_HELP_ROOT = re.compile(
    r"(?:help|docs|support|kb)\..*|.*\.helpscoutdocs\.com|.*/support/solutions"
    r"|.*/[a-z]{2}(?:-\w{2,4})?"
)
_COMMUNITY = re.compile(
    r"/community/(?:posts|topics)/|/support/discussions/"
    r"|/hc/(?:[\w-]+/)?(?:community|profiles|search|signin|requests|related|change_language)/"
)


class Place(NamedTuple):
    # The path that all the help centre's pages share, with no final slash.
    root: str
    depth: int
    number: str

    @property
    def is_article(self) -> bool:
        return self.depth == _ARTICLE


def place_of(address: str) -> Place | None:
    found = _PLACE.fullmatch(urlsplit(address).path)
    return Place(found["root"], _DEPTHS[found["kind"]], found["number"]) if found else None


def folder_of_article(address: str) -> str:
    """The folder that holds the whole help centre, or "" if this is no help centre's article."""
    place = place_of(address)
    if place and place.is_article and _HELP_ROOT.fullmatch(urlsplit(address).netloc + place.root):
        return f"{place.root}/"
    return ""


def is_community(address: str) -> bool:
    """Customers write these pages, or they are forms and searches. None is the company's word."""
    return bool(_COMMUNITY.search(f"{urlsplit(address).path}/"))


def listed_by(address: str, links: list[str], in_body: list[str]) -> list[str]:
    """The links of a section's page that stay in the section. An article's links may lead anywhere.

    `in_body` are the links outside the page's menus, which also name the sections around this one.
    """
    own = place_of(address)
    if own is None or own.is_article:
        return []
    places = {link: place for link in links if (place := place_of(link)) and place.root == own.root}
    others = {link: place for link, place in places.items() if place != own}
    listed = [link for link in in_body if link in others and others[link].depth >= own.depth]
    below = [link for link, place in others.items() if place.depth > own.depth]
    return [*(link for link in places if link not in others), *(listed or below)]
