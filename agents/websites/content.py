"""What an answer holds: a record to index, links to follow, and the page's wishes about both."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from io import BytesIO
from typing import Any, TypeVar
from urllib.parse import unquote, urlsplit

from lxml import etree

from agents.knowledge.readers.html import article
from agents.knowledge.readers.prose import read_pdf
from agents.websites import help_centres, link_lists, links
from agents.websites.fetching import HTML, ROBOT, Answer, Failed, LeftOut
from dashboard.jobs import capped
from dashboard.language import charsets
from dashboard.language.reading import UnreadableFile

_T = TypeVar("_T")
_ADDRESSEE = re.compile(r"\s*(?!max-|unavailable_after)([\w-]+)\s*:(.*)")
_LINKS = ("//a[not(contains(@rel, 'nofollow'))]/@href", "//area/@href", "//frame/@src")
_LINKS_IN_BODY = (
    "//a[not(ancestor::*[self::nav or self::aside or self::footer or @role='navigation'"
    " or contains(@class, 'breadcrumb') or @id='sidebar'])]/@href"
)
_GENERATORS = re.compile("docusaurus|gitbook|mintlify|mkdocs|starlight|vitepress|vuepress", re.I)
_REFRESH = re.compile(r"\s*\d\s*[;,]\s*url\s*=\s*['\"]?([^'\"]+)", re.IGNORECASE)


@dataclass
class Content:
    answer: Answer
    html: str | None = None
    links: list[str] = field(default_factory=list)
    # Where the page says that it really lives.
    canonical: str | None = None
    rules: set[str] = field(default_factory=set)
    # Those of its links that are not in a menu.
    links_in_body: list[str] = field(default_factory=list)
    # A generator of documentation made it.
    is_documentation: bool = False

    def record(self, followed: Collection[str] = ()) -> dict[str, Any]:
        """A page that does little but link to the pages in `followed` is left out."""
        if self.rules & {"noindex", "none"}:
            raise LeftOut("It asks not to be indexed (noindex).")
        if self.html is not None:
            read = link_lists.article_unless_list
            if record := _capped(self.answer, read, self.html, self.answer.url, followed):
                return record
            raise LeftOut(link_lists.NOTE)
        name = unquote(urlsplit(self.answer.url).path).rpartition("/")[2]
        return _capped(self.answer, read_pdf, name, BytesIO(self.answer.body))

    def article(self) -> dict[str, Any]:
        return _capped(self.answer, article, self.html, self.answer.url)


def _capped(answer: Answer, work: Callable[..., _T], *arguments: Any) -> _T:
    try:
        return capped.call(work, *arguments, size=len(answer.body))
    except UnreadableFile as error:
        raise Failed(error.message) from None


def of(answer: Answer) -> Content:
    content = Content(answer)
    for header in answer.headers.get_list("x-robots-tag"):
        addressed = _ADDRESSEE.match(header.lower())
        if not addressed or addressed[1] == ROBOT.lower():
            content.rules |= _words(header)
    if answer.body.lstrip().startswith(b"%PDF-"):
        return content
    if answer.media_type not in HTML:
        raise LeftOut("It is neither a web page nor a PDF.")
    return _capped(answer, _with_markup, content)


def _with_markup(content: Content) -> Content:
    content.html = charsets.decode(content.answer.body, content.answer.charset)
    root = etree.fromstring(content.html.encode(), etree.HTMLParser(encoding="utf-8"))
    if root is not None:
        _read_markup(content, root)
    return content


def _words(rules: str) -> set[str]:
    # `max-image-preview: none` is not the rule `none`.
    return set(re.split(r"[,;\s:]+", re.sub(r"max-[\w-]+\s*:\s*\S+?\b", "", rules.lower())))


def _read_markup(content: Content, root: Any) -> None:
    base = content.answer.url
    base = links.resolve(root.xpath("string(//base/@href)"), base) or base
    found = [link for path in _LINKS for link in root.xpath(path)]
    if canonical := root.xpath("string(//link[@rel='canonical']/@href)"):
        content.canonical = links.resolve(canonical, base)
    for meta in root.xpath("//meta[@content][not(ancestor::noscript)]"):
        if meta.get("name", "").lower() in {"robots", ROBOT.lower()}:
            content.rules |= _words(meta.get("content"))
        elif meta.get("name", "").lower() == "generator":
            content.is_documentation |= bool(_GENERATORS.search(meta.get("content")))
        elif meta.get("http-equiv", "").lower() == "refresh" and (
            refresh := _REFRESH.match(meta.get("content"))
        ):
            content.canonical = links.resolve(refresh[1], base)
    if not content.rules & {"nofollow", "none"}:
        content.links = _resolved(found, base)
        if help_centres.place_of(content.answer.url):
            content.links_in_body = _resolved(root.xpath(_LINKS_IN_BODY), base)


def _resolved(found: list[str], base: str) -> list[str]:
    distinct = dict.fromkeys(link.partition("#")[0] for link in found)
    return [url for link in distinct if (url := links.resolve(link, base))]
