"""Which addresses are one page, and which of them belong to a website."""

import hashlib
import re
from dataclasses import dataclass
from typing import Self
from urllib.parse import urljoin

from yarl import URL

from agents.websites import exclusions, help_centres
from agents.websites.models import MAX_URL

_TRACKING = re.compile(
    r"(utm_\w+|gclid|gbraid|wbraid|dclid|fbclid|msclkid|yclid|igshid|mc_[ce]id|mkt_tok"
    r"|_ga|_gl|_hs\w+|phpsessid|jsessionid)(=|$)",
    re.IGNORECASE,
)
_INDEX_FILE = re.compile(r"/(index|default)\.(html?|php|aspx?)$", re.IGNORECASE)
_FILE = re.compile(r"/[^/]*\.(x?html?|php|aspx?|jsp)$", re.IGNORECASE)
_SITEMAPS = (".xml", ".gz", ".txt", ".rss", ".atom")
_ASSET = re.compile(
    r"\.(png|jpe?g|gif|webp|avif|svg|ico|css|woff2?|ttf|mp[34]|mov|webm|wav"
    r"|zip|gz|tgz|tar|dmg|exe|msi|apk|ics|rss|atom|xml)$",
    re.IGNORECASE,
)


def resolve(link: str, base: str = "") -> str | None:
    """The address to ask for, without fragment and tracking. None if it is no web address."""
    try:
        url = URL(urljoin(base, link.strip()))
        if url.scheme not in {"http", "https"} or not url.host or url.user or url.password:
            return None
        kept = [part for part in url.raw_query_string.split("&") if not _TRACKING.match(part)]
        query = "&".join(filter(None, kept))
        address = f"{url.origin()}{url.raw_path}{'?' if query else ''}{query}"
    except ValueError:
        return None
    return address if len(address) <= MAX_URL and address.isprintable() else None


def site_of(address: str) -> str:
    """A site is the same with and without `www`, by HTTP and by HTTPS."""
    return address.split("/")[2].removeprefix("www.")


def _path_of(address: str) -> str:
    return URL(address, encoded=True).raw_path


def key_of(address: str) -> str:
    query = "&".join(sorted(address.partition("?")[2].split("&")))
    path = _INDEX_FILE.sub("", _path_of(address)).rstrip("/")
    key = f"{site_of(address)}{path}{'?' if query else ''}{query}"
    return key if len(key) <= 255 else f"{key[:190]}~{hashlib.sha256(key.encode()).hexdigest()}"


def is_pdf(address: str) -> bool:
    return _path_of(address).lower().endswith(".pdf")


def is_asset(address: str) -> bool:
    return bool(_ASSET.search(_path_of(address)))


@dataclass(frozen=True)
class Scope:
    site: str
    folder: str
    excluded: tuple[str, ...] = ()
    with_community: bool = False
    # The section of a help centre that the website's address is.
    section: help_centres.Place | None = None

    @classmethod
    def under(cls, address: str) -> Self:
        """A page stands for its folder, and a sitemap for its site."""
        path, place = _path_of(address), help_centres.place_of(address)
        folder = "" if path.endswith(_SITEMAPS) else _FILE.sub("", path)
        return cls(
            site_of(address),
            folder.rstrip("/") + "/",
            with_community=help_centres.is_community(address),
            section=None if place is None or place.is_article else place,
        )

    def __contains__(self, address: str) -> bool:
        # Sites keep their PDFs in a folder for uploads, away from the pages that link to them.
        belongs = self.is_under(address) or is_pdf(address) or self.is_beside(address)
        return belongs and site_of(address) == self.site and not self.why_left_out(address)

    def is_under(self, address: str) -> bool:
        return site_of(address) == self.site and f"{_path_of(address)}/".startswith(self.folder)

    def is_beside(self, address: str) -> bool:
        """Whether it is a page of the help centre that belongs only if the section lists it."""
        place = self.section and not self.is_under(address) and help_centres.place_of(address)
        return bool(self.section and place and place.root == self.section.root)

    def why_left_out(self, address: str) -> str:
        if exclusions.covers(self.excluded, address):
            return "Its path is one of those to leave out."
        if help_centres.is_community(address) and not self.with_community:
            return "It is a community post, a profile, a search or a form."
        return ""
