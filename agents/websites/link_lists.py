"""Tells an article from a page that only lists other pages, and would outrank them in a search."""

from collections.abc import Collection
from typing import Any

from agents.knowledge.readers.html import article_with_element
from agents.knowledge.readers.markup import HEADINGS
from agents.websites import links

NOTE = "Nearly all its text is links to other pages. The links were followed."
_LEAST_SHARE = 0.8
# About one sentence. It is in bytes, because a Chinese or Japanese character says more than a letter.
_MOST_OWN_BYTES = 100


def article_unless_list(html: str, url: str, followed: Collection[str]) -> dict[str, Any] | None:
    """A list must link to a page in `followed`, because that page has to answer in its place."""
    record, root = article_with_element(html, url)
    base = links.resolve(root.xpath("string(//base/@href)"), url) or url
    linked, leads_on = 0, False
    for link in root.findall(".//a[@href]"):
        target = links.resolve(link.get("href").partition("#")[0], base)
        if target and _is_other_page(target, url):
            leads_on |= target in followed
            linked += _size(link)
            link.clear(keep_tail=True)
    for heading in list(root.iter(*HEADINGS)):
        heading.clear(keep_tail=True)
    own = _size(root)
    is_list = leads_on and own <= _MOST_OWN_BYTES and linked >= _LEAST_SHARE * (linked + own)
    return None if is_list else record


def _is_other_page(target: str, url: str) -> bool:
    """A link to a PDF or to another site may be the very answer that a user needs."""
    is_same_site = links.site_of(target) == links.site_of(url)
    return is_same_site and links.key_of(target) != links.key_of(url) and not links.is_pdf(target)


def _size(element: Any) -> int:
    return len("".join(element.text_content().split()).encode())
