"""The job that reads a website. Each page is saved with the queue and the progress, in one step.

Every known page is asked for again, and loses its document only on the site's own word. So a crawl
that fails or reaches a limit loses nothing.
"""

import hashlib
import json
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from datetime import timedelta
from itertools import islice
from typing import NoReturn

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from agents.knowledge import documents
from agents.knowledge.changes import Cause
from agents.knowledge.models import Document, Way
from agents.websites import (
    content,
    crawling,
    finding,
    help_centres,
    link_lists,
    links,
    notices,
    sitemaps,
)
from agents.websites.fetching import Answer, Failed, Fetcher, LeftOut, Unreachable
from agents.websites.frontier import Frontier
from agents.websites.models import Page, State, Website
from agents.websites.sitemaps import Entry
from dashboard.errors import NotFound, Refusal
from dashboard.jobs.models import Job
from dashboard.validation import clean_json

MAX_HOURS = 6
MAX_FAILURES_IN_A_ROW = 10
# How long a page that is gone is still asked for, and a sitemap's date is taken on trust.
PATIENCE = timedelta(days=30)
_ELSEWHERE = "The index has it from another source."
_NO_START = "The site has no page at this address, so only the pages under it were read."
_OUTSIDE = "It is no longer part of this website."
_REMOVED = "The website has been removed."


@dataclass
class Visit:
    """What came of asking for a page."""

    state: str
    note: str = ""
    # None where it has not changed.
    document: Document | None = None
    found: list[str] = field(default_factory=list)
    answer: Answer | None = None
    # The site has no page here, or will not list the folder.
    is_missing: bool = False


def run(job: Job) -> None:
    website = Website.objects.select_related("index").filter(pk=job.data["website"]).first()
    if website is None:
        raise NotFound(_REMOVED)
    private_site = links.site_of(website.address) if website.may_be_private else None
    with closing(Fetcher(private_site, job.check_wanted)) as fetcher:
        Crawl(job, website, fetcher).run()


class Crawl:
    def __init__(self, job: Job, website: Website, fetcher: Fetcher) -> None:
        self.job, self.website, self.fetcher = job, website, fetcher
        self.home = links.key_of(website.address)
        self.failures_in_a_row = 0
        self.keeps_lists = False
        self.cause = Cause.of(job, Way.CRAWL, str(website))
        if not job.data.get("begun"):
            self._begin()
        self.frontier = Frontier(website)

    @property
    def scope(self) -> links.Scope:
        folder = "/" if self.job.data.get("from_sitemap") else self.website.folder
        scope = links.Scope.under(self.website.address)
        excluded = tuple(self.website.excluded.splitlines())
        return replace(scope, folder=folder or scope.folder, excluded=excluded)

    def run(self) -> None:
        queue = self.website.pages.filter(waiting=True).order_by("depth", "-is_sitemap", "pk")
        deadline = time.monotonic() + MAX_HOURS * 3600
        while page := queue.first():
            if time.monotonic() > deadline:
                self.job.data["out_of_time"] = True
                self._note_limits({f"It stopped after {MAX_HOURS} hours. The next read goes on."})
                break
            if not page.is_sitemap:
                self._require_start()
            self._read(page)
            if self.failures_in_a_row >= MAX_FAILURES_IN_A_ROW:
                raise Refusal("The site stopped answering. Nothing was removed.")
        self._require_start()
        self._keep_lone_list()
        self._remove_what_is_gone()
        if not self._has_text():
            first = self.website.pages.exclude(note="").order_by("depth", "pk").first()
            raise Refusal(f"No page had text to read. {first.note if first else ''}".strip())

    def _has_text(self) -> bool:
        return self.website.pages.filter(Q(digest__gt="") | Q(note=_ELSEWHERE)).exists()

    def _keep_lone_list(self) -> None:
        """The first page becomes a document after all, if no page that it lists became one."""
        first = self.website.pages.filter(key=self.home)
        if not self._has_text() and (home := first.filter(note=link_lists.NOTE).first()):
            self.keeps_lists = True
            home.etag = home.last_modified = ""
            self._read(home)
            # The next read must get the whole page, to decide again.
            first.update(etag="", last_modified="")

    @contextmanager
    def _step(self, done: int = 0) -> Iterator[None]:
        with transaction.atomic():
            if not crawling.lock(self.website):
                raise NotFound(_REMOVED)
            self.job.check_wanted()
            yield
            waiting = self.website.pages.filter(waiting=True).count()
            self.job.total = self.job.done + done + waiting
            self.job.checkpoint(done)

    def _begin(self) -> None:
        pages = self.website.pages
        with self._step():
            crawling.hand_to(self.job, self.website)
            self.job.data["seek_sitemap"] = pages.filter(is_sitemap=True, state=State.READ).exists()
            pages.filter(is_sitemap=True).delete()
            if folder := help_centres.folder_of_article(self.website.address):
                self._settle_folder(folder)
            pages.filter(state=State.GONE, state_since__lt=timezone.now() - PATIENCE).delete()
            if not self.job.data.get("carry_on"):
                pages.update(waiting=True, lastmod="")
            home = {"url": self.website.address, "depth": 0, "waiting": True}
            pages.update_or_create(key=self.home, defaults=home)
            self.job.data["begun"] = True

    def _read(self, page: Page, answer: Answer | None = None, *, as_original: bool = False) -> None:
        try:
            visit = self._visit(page, answer, as_original)
            self.failures_in_a_row = 0
        except LeftOut as reason:
            visit = Visit(State.SKIPPED, str(reason))
        except Failed as reason:
            visit = Visit(State.FAILED, str(reason))
            self.failures_in_a_row += isinstance(reason, Unreachable)
        if page.key == self.home:
            self._check_home(page, visit)
        with self._step(done=1):
            self._record(page, visit)

    def _settle_folder(self, folder: str) -> None:
        """Only the first crawl may widen a website, so that it never grows by surprise."""
        if self.website.folder is None:
            self.website.folder = folder
            Website.objects.filter(pk=self.website.pk).update(folder=folder)
            if folder:
                self.job.data["seek_sitemap"] = True

    def _check_home(self, page: Page, visit: Visit) -> None:
        """Without its first page, a site is down, unless pages are found under that address."""
        has_folder = not (page.is_sitemap or links.is_pdf(page.url))
        if visit.is_missing and has_folder and not page.digest:
            self.job.data["missing_start"] = visit.note
            visit.state, visit.note = State.SKIPPED, _NO_START
        elif visit.state not in {State.READ, State.DUPLICATE} and not visit.answer:
            self._fail(visit.note)
        if has_folder:
            self._find_sitemaps(page, visit)

    def _find_sitemaps(self, home: Page, visit: Visit) -> None:
        """They are read next. Those that robots.txt does not name are sought only with a reason."""
        named = (links.resolve(url, home.url) for url in self.fetcher.robots(home.url).sitemaps)
        found, scope = [Entry(url, is_sitemap=True) for url in named if url], self.scope
        is_whole = visit.answer is not None and visit.answer.status != 304
        is_alone = is_whole and not finding.leads_on(home.url, visit.found, scope)
        seek = visit.is_missing or (not found and (is_alone or self.job.data.get("seek_sitemap")))
        if seek and (sitemap := finding.unnamed_sitemap(home.url, scope, self.fetcher)):
            found.append(Entry(sitemap.url, is_sitemap=True))
        if visit.is_missing:
            visit.found = finding.linked_from_above(home.url, scope, self.fetcher)
            self.job.data["has_pages"] = bool(visit.found)
        with self._step():
            self._note_limits(self.frontier.add(found))

    def _require_start(self) -> None:
        if (note := self.job.data.get("missing_start")) and not self.job.data.get("has_pages"):
            self._fail(note)

    def _fail(self, note: str) -> NoReturn:
        kept = crawling.KEPT if self.website.documents.exists() else ""
        with self._step():
            home = self.website.pages.filter(key=self.home)
            home.update(state=State.FAILED, note=note, waiting=False)
        raise Refusal(note + kept)

    def _visit(self, page: Page, answer: Answer | None, as_original: bool) -> Visit:
        if not page.is_sitemap and page.key != self.home and page.url not in self.scope:
            raise LeftOut(self.scope.why_left_out(page.url) or _OUTSIDE)
        if page.digest and not self.website.documents.filter(object_id=page.key).exists():
            page.digest = ""
        # What a "not modified" would leave standing.
        standing = Visit(State.READ) if page.digest else Visit(page.state, page.note)
        known = bool(page.digest) or page.state == State.SKIPPED
        if answer is None:
            if known and self._is_listed_as_unchanged(page):
                self.fetcher.check_allowed(page.url)
                return standing
            conditions = {"If-None-Match": page.etag, "If-Modified-Since": page.last_modified}
            conditions = {name: value for name, value in conditions.items() if value and known}
            answer = self.fetcher.get(page.url, None if page.is_sitemap else self.scope, conditions)
        if answer.status == 304 and known:
            standing.answer = answer
            return standing
        if answer.status in {404, 410}:
            note = f"The site says that there is no such page ({answer.status})."
            return Visit(State.GONE, note, is_missing=True)
        if answer.status in {401, 403}:
            note = f"The site asks for a sign-in, or refuses robots (error {answer.status})."
            return Visit(State.FAILED, note, is_missing=answer.status == 403)
        _require_success(answer)
        if page.is_sitemap or (page.key == self.home and sitemaps.is_sitemap(answer.body)):
            return self._sitemap(page, answer)
        if page.digest and notices.is_notice(page, answer, self.fetcher):
            raise Refusal(
                "The site shows the same notice at every address, as in an outage." + crawling.KEPT
            )
        if links.key_of(answer.url) != page.key:
            if not as_original:
                self._original(answer.url, page, answer)
            return Visit(State.DUPLICATE, f"It redirects to {answer.url}", found=[answer.url])
        page.url = answer.url
        return self._page(page, answer, as_original)

    def _is_listed_as_unchanged(self, page: Page) -> bool:
        """Sitemaps are often out of date, so whoever asks for a read gets every page checked."""
        return (
            bool(self.job.data.get("scheduled") and page.lastmod and page.key != self.home)
            and page.lastmod == page.asked_lastmod
            and page.asked_at is not None
            and page.asked_at > timezone.now() - PATIENCE
        )

    def _sitemap(self, page: Page, answer: Answer) -> Visit:
        if page.key == self.home:
            page.is_sitemap = self.job.data["from_sitemap"] = True
        scope = self.scope
        entries = (
            entry
            for entry in sitemaps.entries(answer.body, answer.url)
            if entry.is_sitemap
            or (
                entry.url in scope and not (links.is_asset(entry.url) or scope.is_beside(entry.url))
            )
        )
        count = 0
        while batch := list(islice(entries, 500)):
            count += len(batch)
            if any(not entry.is_sitemap and self._is_other_page(entry.url) for entry in batch):
                self.job.data["has_pages"] = True
            with self._step():
                self._note_limits(self.frontier.add(batch))
        if not count and page.key == self.home:
            raise Failed(f"The sitemap lists no page of {scope.site}.")
        return Visit(State.READ)

    def _is_other_page(self, url: str) -> bool:
        return self.scope.is_under(url) and links.key_of(url) != self.home

    def _page(self, page: Page, answer: Answer, as_original: bool) -> Visit:
        held = content.of(answer)
        if held.is_documentation:
            self.job.data["seek_sitemap"] = True
        if page.key == self.home:
            self._settle_folder(finding.folder_around(page.url, held))
        visit = Visit(State.READ, found=self._links_to_follow(page, held), answer=answer)
        if held.canonical and not as_original and self._original(held.canonical, page):
            visit.state, visit.note = State.DUPLICATE, f"It is a copy of {held.canonical}"
            return visit
        try:
            listed = self._pages_listed(page, visit)
            record = held.record(listed) | {"objectID": page.key, "url": page.url}
            visit.document = documents.prepare(clean_json(record))
        except LeftOut as reason:
            visit.state, visit.note = State.SKIPPED, str(reason)
        except Failed as reason:
            visit.state, visit.note = State.FAILED, str(reason)
        except ValueError as reason:
            visit.state, visit.note = State.FAILED, f"It could not be used: {reason}."
        return visit

    def _pages_listed(self, page: Page, visit: Visit) -> set[str]:
        """The other pages of the website that it links to. A help centre's article lists none."""
        place, scope = help_centres.place_of(page.url), self.scope
        if self.keeps_lists or (place and place.is_article):
            return set()
        return {link for link in visit.found if finding.leads_on(page.url, [link], scope)}

    def _links_to_follow(self, page: Page, held: content.Content) -> list[str]:
        scope = self.scope
        listed = set(help_centres.listed_by(page.url, held.links, held.links_in_body))
        return [link for link in held.links if link in listed or not scope.is_beside(link)]

    def _original(self, url: str, copy: Page, answer: Answer | None = None) -> bool:
        """Reads the page that another points to, and says whether it can stand in for that one."""
        # Some sites name their first page as the canonical of every page.
        if links.key_of(url) in {copy.key, self.home} or url not in self.scope:
            return False
        with self._step():
            self.frontier.add([Entry(url)], copy)
        original = self.website.pages.filter(key=links.key_of(url)).first()
        if original and original.waiting:
            self._read(original, answer, as_original=True)
        return original is not None and original.state == State.READ

    def _record(self, page: Page, visit: Visit) -> None:
        scope = self.scope
        wanted = [Entry(url) for url in visit.found if self._follows(url, scope)]
        limits = self.frontier.add(wanted, page)
        self._note_limits(limits)
        if visit.state == State.READ and not page.is_sitemap:
            self._keep(page, visit)
        if visit.state not in {State.READ, State.FAILED}:
            page.digest = ""
        if limits or (visit.state != State.FAILED and not visit.answer and not page.digest):
            # Links that were not followed are only found again in a whole answer.
            page.etag = page.last_modified = page.asked_lastmod = ""
        elif visit.answer and visit.state != State.FAILED:
            _remember_version(page, visit.answer)
        if page.state != visit.state:
            page.state_since = timezone.now()
        page.state, page.note, page.waiting = visit.state, visit.note, False
        page.save()

    def _follows(self, url: str, scope: links.Scope) -> bool:
        if self.job.data.get("from_sitemap") and not links.is_pdf(url):
            return False
        return url in scope and not links.is_asset(url)

    def _keep(self, page: Page, visit: Visit) -> None:
        document = visit.document
        digest = _digest(document) if document else page.digest
        twins = self.website.pages.filter(digest=digest, state=State.READ, waiting=False)
        namesake = self.website.index.documents.filter(object_id=page.key)
        if twin := twins.exclude(pk=page.pk).first():
            visit.state, visit.note = State.DUPLICATE, f"It has the same text as {twin.url}"
        elif namesake.exclude(source=self.website.source).exists():
            visit.state, visit.note = State.DUPLICATE, _ELSEWHERE
        elif document is None or digest == page.digest:
            self.job.count(unchanged=1)
        else:
            document.source = self.website.source
            documents.keep_questions(document, namesake.first())
            replaced = documents.save(self.website.index, [document], self.cause)
            self.job.count(added=1 - replaced, updated=replaced)
            page.digest, page.title = digest, str(document)[:300]

    def _note_limits(self, lines: set[str]) -> None:
        self.job.data["limits"] = sorted({*self.job.data.get("limits", []), *lines})[:20]

    def _remove_what_is_gone(self) -> None:
        kept = self.website.pages.filter(Q(digest__gt="") | Q(state=State.FAILED))
        gone = self.website.documents.exclude(object_id__in=kept.values("key"))
        left = kept.filter(state=State.READ, is_sitemap=False).count()
        # A notice of maintenance, served at every address, makes them all duplicates.
        alike = self.website.pages.filter(state=State.DUPLICATE, key__in=gone.values("object_id"))
        lost = gone.exclude(object_id__in=self.website.pages.filter(note=_OUTSIDE).values("key"))
        if left <= 1 and (lost.count() >= 4 or alike.count() >= 2):
            raise Refusal(
                "Every page went at once, as in an outage, so nothing was removed. "
                "If they are gone for good, remove the website."
            )
        while batch := list(gone.values_list("pk", flat=True)[:200]):
            with self._step():
                documents.remove_keeping_history(gone.filter(pk__in=batch), self.cause)
                self.job.count(removed=len(batch))


def _require_success(answer: Answer) -> None:
    if not 200 <= answer.status < 300:
        fault = Unreachable if answer.status >= 500 else Failed
        raise fault(f"The site answered with error {answer.status}.")


def _digest(document: Document) -> str:
    text = {name: value for name, value in document.record.items() if name != "url"}
    return hashlib.sha256(json.dumps(text, sort_keys=True).encode()).hexdigest()


def _remember_version(page: Page, answer: Answer) -> None:
    def sendable(name: str) -> str:
        value = str(answer.headers.get(name, ""))
        return value if value.isascii() and value.isprintable() and len(value) < 500 else ""

    if answer.status != 304:
        page.etag, page.last_modified = sendable("etag"), sendable("last-modified")
    page.asked_lastmod = page.lastmod if sitemaps.is_past(page.lastmod) else ""
    page.asked_at = timezone.now()
