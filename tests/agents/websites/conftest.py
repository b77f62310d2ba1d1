import pytest

from agents.knowledge.models import Index
from agents.websites import fetching
from agents.websites.models import Website
from tests.support.inbox import run_jobs
from tests.support.website import Site


@pytest.fixture
def site(monkeypatch):
    monkeypatch.setattr(fetching, "PAUSE_SECONDS", 0)
    served = Site()
    yield served
    served.close()


class Crawler:
    """An admin at the pages of the index “help”."""

    def __init__(self, admin, site):
        self.admin, self.site = admin, site
        admin.submit("/knowledge/new/", name="help")
        self.index = Index.objects.get()
        self.rows = f"/knowledge/{self.index.pk}/websites/"

    def add(self, path="/help/", refresh="weekly", run=True, **fields):
        added = self.admin.submit(
            f"{self.rows}new/", address=self.site.url + path, refresh=refresh, **fields
        )
        self.url = added.headers["Location"]
        if run:
            run_jobs()
        return self.report

    def again(self):
        self.site.log.clear()
        self.admin.submit(f"{self.url}read/")
        run_jobs()
        return self.report

    @property
    def report(self):
        return self.admin.read(self.url)

    @property
    def website(self):
        return Website.objects.get()

    @property
    def held(self):
        """The text of each document, by the path that it cites."""
        return {
            document.record["url"].removeprefix(self.site.url): document.body
            for document in self.index.documents.all()
        }


@pytest.fixture
def crawler(admin, site):
    return Crawler(admin, site)
