"""Reads sitemaps and sitemap indexes, packed or not."""

import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from io import BytesIO

from lxml import etree

from agents.websites import links
from agents.websites.fetching import MAX_FILE_BYTES, Failed

_GZIP = b"\x1f\x8b"
_ROOT = re.compile(rb"<(\w+:)?(urlset|sitemapindex)[\s>/]")


@dataclass(frozen=True)
class Entry:
    url: str
    lastmod: str = ""
    is_sitemap: bool = False


def is_sitemap(body: bytes) -> bool:
    return body.startswith(_GZIP) or bool(_ROOT.search(body[:4000]))


def entries(body: bytes, base: str) -> Iterator[Entry]:
    xml = _unpacked(body).lstrip()
    if not _ROOT.search(xml[:4000]):
        raise Failed("It is not a sitemap.")
    elements = etree.iterparse(
        BytesIO(xml), tag=("{*}url", "{*}sitemap"), resolve_entities=False, recover=True
    )
    try:
        for _, element in elements:
            location = element.findtext("{*}loc")
            if location and (url := links.resolve(location, base)):
                lastmod = element.findtext("{*}lastmod", "").strip()[:40]
                yield Entry(url, lastmod, element.tag.endswith("sitemap"))
            element.clear()
    except etree.XMLSyntaxError:
        raise Failed("The sitemap is damaged.") from None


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
