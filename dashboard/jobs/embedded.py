"""With no broker, `serve` runs Celery's tasks and schedule itself, on threads of their own."""

import logging
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager

from django.db import connection

from dashboard.celery import app
from dashboard.jobs import running
from dashboard.jobs.models import stopping

logger = logging.getLogger(__name__)

THREADS = 3
# Other processes (`--workers`, commands) cannot wake this one, so it also looks this often.
POLL_SECONDS = 1


@contextmanager
def running_jobs() -> Iterator[None]:
    stopping.clear()
    thread = threading.Thread(target=_supervise, name="jobs")
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        running.wake_up.set()
        thread.join()
        stopping.clear()


def _supervise() -> None:
    active: dict[int, Future[None]] = {}
    next_run = dict.fromkeys(app.conf.beat_schedule, 0.0)
    with ThreadPoolExecutor(THREADS, "job") as pool:
        while not stopping.is_set():
            running.wake_up.clear()
            try:
                active = {pk: future for pk, future in active.items() if not future.done()}
                waiting = running.due().exclude(pk__in=active).order_by("pk")
                for pk in waiting.values_list("pk", flat=True)[: THREADS - len(active)]:
                    active[pk] = pool.submit(_call, "jobs.run", pk)
                for name, entry in app.conf.beat_schedule.items():
                    if next_run[name] <= time.monotonic():
                        _call(entry["task"])
                        next_run[name] = time.monotonic() + entry["schedule"]
            except Exception:
                logger.exception("Jobs could not be looked up")
            finally:
                connection.close()
            running.wake_up.wait(POLL_SECONDS)


def _call(task: str, *arguments: int) -> None:
    try:
        app.tasks[task](*arguments)
    finally:
        connection.close()
