import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from django.core.management import CommandError
from django.db import DatabaseError, connection
from django.utils import timezone

from dashboard.jobs.models import Job, State

_SECONDS = 3


def require_done(job: Job) -> None:
    if job.state != State.DONE:
        raise CommandError(job.error or "It was interrupted. Run it again to carry on.")


@contextmanager
def progress_shown(show: Callable[[str], None], *, actor: str) -> Iterator[None]:
    """Says every few seconds how far the job that a command is running has come."""
    jobs = Job.objects.filter(actor=actor, state=State.RUNNING, created_at__gte=timezone.now())

    def report() -> None:
        if (job := jobs.first()) and job.total:
            show(f"{job.title}: {100 * job.done // job.total}%")

    with reporting(report):
        yield


@contextmanager
def reporting(report: Callable[[], None]) -> Iterator[None]:
    """Calls it every few seconds, on another thread."""
    over = threading.Event()

    def watch() -> None:
        while not over.wait(_SECONDS):
            with suppress(DatabaseError):
                report()
            connection.close()

    threading.Thread(target=watch, name="progress", daemon=True).start()
    # The log's line for each job that is done would drown these.
    logging.disable(logging.INFO)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)
        over.set()
