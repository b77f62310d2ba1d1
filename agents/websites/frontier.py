"""Takes addresses into a website's queue, up to the limits that make every crawl end."""

import re
from collections import Counter
from collections.abc import Iterable

from agents.websites import links
from agents.websites.models import Page, Website
from agents.websites.sitemaps import Entry

MAX_PAGES = 5000
MAX_SITEMAPS = 100
MAX_DEPTH = 50
MAX_DATES = 40
MAX_QUERIES = 500
MAX_REPEATS = 3
_DATE = re.compile(
    r"(?<!\d)(19|20)\d\d([-/_]\d\d?(?!\d)|/[a-z]{3,9}/?$)|[?&](year|month|week|day|date)=",
    re.IGNORECASE,
)


def shape_of(key: str) -> str:
    """What is left of an address without its numbers and its query's values."""
    site = re.split("[/?]", key, maxsplit=1)[0]
    return site + re.sub(r"(?<==)[^&]*|\d+", "*", key.removeprefix(site))


class Frontier:
    def __init__(self, website: Website) -> None:
        self.website = website
        self.keys = set(website.pages.values_list("key", flat=True))
        self._sitemaps = website.pages.filter(is_sitemap=True).count()
        self._shapes = Counter(map(shape_of, self.keys))

    def add(self, entries: Iterable[Entry], linked_from: Page | None = None) -> set[str]:
        """Returns a line for each limit that kept something out. Only links can be endless."""
        new, limits = [], set()
        for entry in entries:
            key = links.key_of(entry.url)
            if key in self.keys:
                if entry.lastmod:
                    self.website.pages.filter(key=key).update(lastmod=entry.lastmod)
            elif limit := self._limit(entry) or (linked_from and self._trap(key, linked_from)):
                limits.add(limit)
            else:
                self.keys.add(key)
                self._shapes[shape_of(key)] += 1
                self._sitemaps += entry.is_sitemap
                depth = linked_from.depth + 1 if linked_from else int(not entry.is_sitemap)
                new.append(Page(website=self.website, key=key, depth=depth, **vars(entry)))
        Page.objects.bulk_create(new, batch_size=500)
        return limits

    def _limit(self, entry: Entry) -> str:
        if entry.is_sitemap and self._sitemaps >= MAX_SITEMAPS:
            return f"Only the first {MAX_SITEMAPS} sitemaps were read."
        if len(self.keys) - self._sitemaps >= MAX_PAGES:
            return (
                f"The website has over {MAX_PAGES:,} pages, and the rest were not read. "
                "Add its sections one by one."
            )
        return ""

    def _trap(self, key: str, linked_from: Page) -> str:
        shape = shape_of(key)
        # A list of release notes leads to many dates too, but in a calendar one leads to the next.
        date_to_date = _DATE.search(key) and _DATE.search(linked_from.key)
        if self._shapes[shape] >= MAX_DATES and date_to_date:
            return f"{shape} looks like an endless calendar. Only {MAX_DATES} such pages were read."
        if self._shapes[shape] >= MAX_QUERIES and "?" in key:
            return f"{shape} looks like an endless list. Only {MAX_QUERIES} such pages were read."
        if max(Counter(key.split("/")).values()) > MAX_REPEATS:
            return "Links that repeat a folder without end, such as a/b/a/b/a, were not followed."
        if linked_from.depth >= MAX_DEPTH:
            return f"A chain of links looks endless. Only its first {MAX_DEPTH} pages were read."
        return ""
