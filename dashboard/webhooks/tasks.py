from dashboard.celery import app
from dashboard.jobs.kinds import KINDS, Kind
from dashboard.roles import Can
from dashboard.webhooks import sending

KINDS[sending.KIND] = Kind(
    "dashboard.webhooks.sending.run", Can.ADMINISTER, "webhooks/_job.html", urgent=True
)


@app.task(name="webhooks.retry")
def retry() -> None:
    sending.start()
