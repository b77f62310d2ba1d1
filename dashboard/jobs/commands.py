from django.core.management import CommandError

from dashboard.jobs.models import Job, State


def require_done(job: Job) -> None:
    if job.state != State.DONE:
        raise CommandError(job.error or "It was interrupted. Run it again to carry on.")
