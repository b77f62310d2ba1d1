"""Adding and removing websites, starting their crawls, and saying what came of one."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from agents.knowledge import changes, documents
from agents.knowledge.changes import Cause
from agents.knowledge.models import Index, Way
from agents.websites import exclusions, links
from agents.websites.models import INTERVALS, Page, State, Website
from dashboard.errors import Invalid, NotFound
from dashboard.jobs import running
from dashboard.jobs.models import Job
from dashboard.language.text import counted
from dashboard.outbound import addresses
from dashboard.storage.batches import in_batches

KIND = "crawl_website"
MAX_REPORTED = 50
KEPT = " Nothing was removed."


def checked(address: str, *, may_be_private: bool) -> str:
    """The address in full, as it will be asked for."""
    address = address.strip()
    address = address if "://" in address else f"https://{address}"
    try:
        addresses.check_url(address)
        resolved = links.resolve(address)
        if not resolved or len(resolved) > 512:
            raise ValueError("This is not a valid address of up to 512 characters.")
        if not may_be_private:
            addresses.check_public_url(resolved)
    except ValueError as error:
        raise Invalid.field("address", message=str(error)) from None
    return resolved


def add(
    index: Index,
    address: str,
    *,
    may_be_private: bool,
    excluded: Sequence[str] = (),
    actor: str = "Unknown",
    **fields: Any,
) -> Website:
    fields |= look_up(address, may_be_private=may_be_private)
    return save(index, fields, excluded=excluded, actor=actor)


def look_up(address: str, *, may_be_private: bool) -> dict[str, Any]:
    """The fields of a website at this address. It may wait for DNS, so call it in no transaction."""
    address = checked(address, may_be_private=may_be_private)
    if not may_be_private:
        return {"address": address}
    # A public site gains no way into the network by later pointing its name there.
    return {"address": address, "may_be_private": not addresses.is_public(address)}


def save(
    index: Index, fields: dict[str, Any], *, excluded: Sequence[str] = (), actor: str
) -> Website:
    """An address that the index already has is that website again, in whatever spelling."""
    known = {links.key_of(each): each for each in index.websites.values_list("address", flat=True)}
    stored = known.get(links.key_of(fields["address"]), fields["address"])
    with transaction.atomic():
        website = Website.objects.update_or_create(index=index, address=stored, defaults=fields)[0]
        if "folder" in fields:
            _forget_versions(website)
        if excluded:
            exclude(website, [*website.excluded.splitlines(), *excluded], actor=actor)
    return website


@transaction.atomic
def exclude(website: Website, lines: Sequence[str], *, actor: str) -> None:
    """Sets the paths to leave out, and removes their pages. Start a crawl afterwards."""
    try:
        paths = exclusions.checked(lines, website.address)
    except ValueError as error:
        raise Invalid.field("excluded", message=str(error)) from None
    if not lock(website):
        raise NotFound("The website has been removed.")
    running.cancel(_crawls_of(website), "The paths to leave out were changed.")
    website.excluded = "\n".join(paths)
    website.save(update_fields=["excluded"])
    cause = Cause(Way.REMOVAL, actor, f"paths that are left out of {website}")
    pages = website.pages.filter(is_sitemap=False).values_list("pk", "url")
    for batch in in_batches([pk for pk, url in pages if exclusions.covers(paths, url)], 500):
        going = website.pages.filter(pk__in=batch)
        theirs = website.documents.filter(object_id__in=going.values("key"))
        documents.remove_keeping_history(theirs, cause)
        going.delete()
    _forget_versions(website)


def _forget_versions(website: Website) -> None:
    """Links that were not followed are only found again in a whole answer."""
    website.pages.update(etag="", last_modified="", asked_lastmod="")


def lock(website: Website) -> bool:
    """Takes turns with the index's other writers, and says whether the website is still there."""
    list(Index.objects.select_for_update().filter(pk=website.index_id))
    return Website.objects.filter(pk=website.pk).exists()


def _title(website: Website) -> str:
    return f"Read {str(website)[:150]} into “{website.index}”"


@transaction.atomic
def start(website: Website, *, actor: str, scheduled: bool = False) -> None:
    """Does nothing while a crawl is under way."""
    if not lock(website):
        raise NotFound("The website has been removed.")
    website.refresh_from_db()
    if not website.is_busy:
        job = running.start(
            KIND,
            _title(website),
            actor=actor,
            website=website.pk,
            scheduled=scheduled,
            in_turn=not scheduled,
            carry_on=bool(website.job and website.job.data.get("out_of_time")),
        )
        hand_to(job, website)


def hand_to(job: Job, website: Website) -> None:
    """Makes this the website's one crawl."""
    running.cancel(_crawls_of(website).exclude(pk=job.pk), "A later read took its place.")
    Website.objects.filter(pk=website.pk).update(job=job, crawled_at=timezone.now())


def _crawls_of(website: Website) -> QuerySet[Job]:
    return Job.objects.filter(kind=KIND, data__website=website.pk)


def read_now(index: Index, address: str, *, actor: str, excluded: Sequence[str] = ()) -> Job:
    """For commands: crawls in this process, and returns the job finished."""
    website = add(index, address, may_be_private=True, excluded=excluded, actor=actor)
    return running.run_here(KIND, _title(website), actor=actor, website=website.pk)


def start_due() -> None:
    """Only while no website is being read, so that other jobs never queue behind crawls."""
    if running.unfinished(KIND):
        return
    due = Q()
    for refresh, interval in INTERVALS.items():
        due |= Q(refresh=refresh, crawled_at__lte=timezone.now() - interval)
    idle = Website.objects.exclude(job__in=Job.objects.filter(finished_at=None))
    if website := idle.filter(due).order_by("crawled_at").first():
        with suppress(NotFound):
            start(website, actor="the schedule", scheduled=True)


def remove(website: Website, *, actor: str = "Unknown") -> None:
    """Its documents go for good, with their history."""
    cause = Cause(Way.DELETION, actor)
    running.cancel(_crawls_of(website), "The website has been removed.")
    documents.remove(website.documents, cause)
    with transaction.atomic():
        lock(website)
        documents.remove(website.documents, cause)  # what a crawl that started meanwhile has saved
        changes.erase_source(website.index, website.source)
        website.delete()


def summary(job: Job) -> str:
    count = {name: job.data.get(name, 0) for name in ("updated", "unchanged", "removed")}
    rest = (f"{number:,} {name}" for name, number in count.items() if number)
    return ", ".join([f"{counted(job.data.get('added', 0), 'page')} added", *rest]) + "."


def report_lines(job: Job) -> list[str]:
    """The counts, the limits that were reached, and the pages that were not read."""
    unread = Page.objects.filter(
        website__job=job, waiting=False, state__in=[State.FAILED, State.GONE, State.SKIPPED]
    ).order_by("state", "pk")
    if job.error:
        unread = unread.exclude(depth=0, note__in=[job.error, job.error.removesuffix(KEPT)])
    lines = [summary(job), *job.data.get("limits", [])]
    lines += [f"{page.url}: {page.note}" for page in unread[:MAX_REPORTED]]
    if (more := unread.count() - MAX_REPORTED) > 0:
        lines.append(f"The website's list of pages names {more:,} more.")
    return lines
