"""Reads sitemaps, packed or not: XML and its indexes, lists of addresses, and RSS or Atom feeds."""

import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from io import BytesIO, StringIO
from typing import Any

from lxml import etree

from agents.websites import links
from agents.websites.fetching import MAX_FILE_BYTES, Failed
from dashboard.jobs import capped
from dashboard.language import charsets
from dashboard.language.reading import UnreadableFile

_GZIP = b"\x1f\x8b"
_HEAD = 4000
_SITEMAP = re.compile(r"<(\w+:)?(urlset|sitemapindex)[\s>/]")
# Only as the first element, since a web page may quote a feed.
_FEED = re.compile(
    r"(?:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>]*>)*+<(\w+:)?(rss|feed|RDF)[\s>]", re.S
)
_LIST = re.compile(r"\s*https?://[^\r\n<>]+(?:[\r\n]|\Z)", re.IGNORECASE)


@dataclass(frozen=True)
class Entry:
    url: str
    lastmod: str = ""
    is_sitemap: bool = False


def is_sitemap(body: bytes) -> bool:
    head = charsets.decode(body[:_HEAD])
    return body.startswith(_GZIP) or _is_xml(head) or bool(_LIST.match(head))


def entries(body: bytes, base: str) -> Iterator[Entry]:
    try:
        yield from capped.stream(_entries, _unpacked(body), base, size=len(body))
    except UnreadableFile as error:
        raise Failed(error.message) from None


def _entries(body: bytes, base: str) -> Iterator[Entry]:
    text = charsets.decode(body).lstrip()
    if _is_xml(text[:_HEAD]):
        found = _in_xml(text)
    elif _LIST.match(text):
        found = (Entry(line) for line in StringIO(text, newline=None) if _LIST.match(line))
    else:
        raise Failed("It is not a sitemap.")
    for entry in found:
        if entry.url.strip() and (url := links.resolve(entry.url, base)):
            yield Entry(url, entry.lastmod.strip()[:40], entry.is_sitemap)


def _is_xml(head: str) -> bool:
    return bool(_SITEMAP.search(head) or _FEED.match(head))


def _in_xml(text: str) -> Iterator[Entry]:
    elements = etree.iterparse(
        BytesIO(text.encode()),
        tag=("{*}url", "{*}sitemap", "{*}item", "{*}entry"),
        encoding="utf-8",
        resolve_entities=False,
        recover=True,
    )
    try:
        for _, element in elements:
            yield _entry(element)
            element.clear()
    except etree.XMLSyntaxError:
        raise Failed("The sitemap is damaged.") from None


def _entry(element: Any) -> Entry:
    kind = element.tag.rpartition("}")[2]
    if kind == "entry":
        pages = element.xpath("*[local-name()='link'][not(@rel) or @rel='alternate']/@href")
        return Entry(pages[0] if pages else "", element.findtext("{*}updated", ""))
    if kind == "item":  # Its date says when it was published, and not when it last changed.
        pages = element.xpath("*[local-name()='link']/text()")
        pages += element.xpath("guid[not(@isPermaLink='false')][starts-with(., 'http')]/text()")
        return Entry(pages[0] if pages else "")
    location, lastmod = element.findtext("{*}loc", ""), element.findtext("{*}lastmod", "")
    return Entry(location, lastmod, kind == "sitemap")


def _unpacked(body: bytes) -> bytes:
    if not body.startswith(_GZIP):
        return body
    try:
        xml = zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(body, MAX_FILE_BYTES + 1)
    except zlib.error:
        raise Failed("Its compression is damaged.") from None
    if len(xml) > MAX_FILE_BYTES:
        raise Failed(f"It unpacks to over the limit of {MAX_FILE_BYTES // 10**6} MB.")
    return xml


def is_past(lastmod: str) -> bool:
    """A page can change again on the day that a bare date names, in any time zone."""
    try:
        moment = datetime.fromisoformat(lastmod)
    except ValueError:
        return False
    now = datetime.now(UTC)
    return moment < now if moment.tzinfo else moment.replace(tzinfo=UTC) < now - timedelta(days=2)
