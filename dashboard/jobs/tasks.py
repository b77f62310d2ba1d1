from typing import Any

from celery.signals import worker_ready
from django.db import connection

from dashboard.celery import app
from dashboard.jobs import running
from dashboard.jobs.models import Job


@app.task(name="jobs.run")
def run(job_id: int) -> None:
    running.run(job_id)


@app.task(name="jobs.revive")
def revive() -> None:
    """Sends again the jobs whose message or worker was lost."""
    for job_id in running.due().values_list("pk", flat=True):
        running.dispatch(job_id)


@worker_ready.connect
def _resume(**_: Any) -> None:
    for job in Job.objects.filter(finished_at=None):
        running.dispatch(job.pk, at=job.lease_until)
    connection.close()
