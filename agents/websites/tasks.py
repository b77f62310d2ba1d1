from dashboard.celery import app
from dashboard.jobs.kinds import KINDS, Kind
from dashboard.roles import Can

KINDS["crawl_website"] = Kind(
    "agents.websites.crawl.run", Can.EDIT_AGENTS, "websites/_crawl_job.html"
)


@app.task(name="websites.refresh")
def refresh() -> None:
    from agents.websites import crawling

    crawling.start_due()
