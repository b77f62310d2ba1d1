from dashboard.celery import app
from dashboard.jobs.kinds import KINDS, Kind
from dashboard.roles import Can

KINDS["erase"] = Kind(
    "conversations.records.privacy.erasure.purge",
    Can.MANAGE_CONVERSATIONS,
    "privacy/_erase_job.html",
    urgent=True,
)
KINDS["sweep"] = Kind(
    "conversations.records.privacy.sweep.run",
    Can.ADMINISTER,
    "privacy/_sweep_job.html",
    urgent=True,
)


@app.task(name="conversations.sweep")
def start_sweep() -> None:
    from conversations.records.privacy import sweep

    sweep.start(actor=sweep.SCHEDULE)
