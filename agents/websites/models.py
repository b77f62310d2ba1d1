from datetime import timedelta

from django.db import models
from django.urls import reverse
from django.utils import timezone

from agents.knowledge.models import Document, Index
from dashboard.jobs.models import Job
from dashboard.jobs.running import behind_others

MAX_URL = 2000


class Refresh(models.TextChoices):
    DAILY = "daily", "Every day"
    WEEKLY = "weekly", "Every week"
    NEVER = "never", "Only when asked"


INTERVALS: dict[str, timedelta] = {
    Refresh.DAILY: timedelta(days=1),
    Refresh.WEEKLY: timedelta(weeks=1),
}


class Website(models.Model):
    index = models.ForeignKey(Index, models.CASCADE, related_name="websites", db_index=False)
    address = models.CharField(max_length=512)
    refresh = models.CharField(max_length=10, choices=Refresh.choices, default=Refresh.WEEKLY)
    # An admin or a command pointed it at a loopback or private address.
    may_be_private = models.BooleanField(default=False)
    # The folder that is read, where that is wider than the address. Null until a crawl has looked.
    folder = models.CharField(max_length=512, null=True, blank=True)  # noqa: DJ001
    # The paths to leave out, one on each line.
    excluded = models.TextField(blank=True, default="")
    # The latest crawl, and when it was started.
    job = models.ForeignKey(Job, models.SET_NULL, null=True, blank=True, related_name="websites")
    crawled_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["address"]
        constraints = [models.UniqueConstraint(fields=["index", "address"], name="website_once")]

    def __str__(self) -> str:
        return self.address.partition("://")[2].rstrip("/")

    def get_absolute_url(self) -> str:
        return reverse("websites:pages", args=[self.index_id, self.pk])

    @property
    def source(self) -> str:
        return f"website:{self.pk}"

    @property
    def documents(self) -> models.QuerySet[Document]:
        return Document.objects.filter(index=self.index_id, source=self.source)

    @property
    def is_busy(self) -> bool:
        return self.job is not None and self.job.finished_at is None

    @property
    def is_waiting(self) -> bool:
        return self.job is not None and behind_others().filter(pk=self.job.pk).exists()


class State(models.TextChoices):
    NEW = "new", "Waiting"
    READ = "read", "Read"
    FAILED = "failed", "Could not be read"
    SKIPPED = "skipped", "Left out"
    DUPLICATE = "duplicate", "Duplicate"
    GONE = "gone", "Gone"


class Page(models.Model):
    """An address that a crawl has found. Those that are `waiting` are its queue."""

    website = models.ForeignKey(Website, models.CASCADE, related_name="pages", db_index=False)
    # What all spellings of its address share. Also the ID of its document.
    key = models.CharField(max_length=255)
    url = models.CharField(max_length=MAX_URL)
    # How many links lead to it from the website's address.
    depth = models.PositiveSmallIntegerField()
    is_sitemap = models.BooleanField(default=False)
    waiting = models.BooleanField(default=True)
    state = models.CharField(max_length=10, choices=State.choices, default=State.NEW)
    state_since = models.DateTimeField(default=timezone.now)
    note = models.TextField(blank=True)
    title = models.CharField(max_length=300, blank=True)
    # Of its document's title and text. Empty if it should have no document.
    digest = models.CharField(max_length=64, blank=True)
    etag = models.TextField(blank=True)
    last_modified = models.TextField(blank=True)
    # What a sitemap says in this crawl, and what it said when the page was last asked for.
    lastmod = models.CharField(max_length=40, blank=True)
    asked_lastmod = models.CharField(max_length=40, blank=True)
    asked_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["website", "key"], name="page_once")]

    def __str__(self) -> str:
        return self.url
