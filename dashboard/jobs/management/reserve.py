"""A process beside Celery's pool that only runs urgent jobs, however busy the pool is.

Threads in the worker's own process would not do: Celery forks it to replace a child, and the child
would inherit their database connections.
"""

import multiprocessing
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing.connection import Connection
from typing import Any

from celery.signals import worker_process_init, worker_shutting_down

from dashboard.jobs.embedded import running_jobs
from dashboard.jobs.models import stopping

RESTART_SECONDS = 1


@contextmanager
def in_reserve() -> Iterator[None]:
    """Also tells the pool's jobs when the worker is stopping, which Celery would not."""
    forking = multiprocessing.get_context("fork")
    # Only the worker keeps `alive` open, so `ended` becomes readable when it stops or dies.
    ended, alive = forking.Pipe(duplex=False)

    def keep() -> None:
        alive.close()
        for stop in (signal.SIGINT, signal.SIGTERM):
            signal.signal(stop, signal.SIG_IGN)
        while not ended.poll():
            runner = forking.Process(target=_run_urgent_jobs, args=[ended])
            runner.start()
            runner.join()
            ended.poll(RESTART_SECONDS)

    def watch(**_: Any) -> None:
        alive.close()
        threading.Thread(target=_stop_jobs, args=[ended], daemon=True).start()

    worker_process_init.connect(watch, weak=False)
    worker_shutting_down.connect(lambda **_: alive.close(), weak=False)
    keeper = forking.Process(target=keep)
    keeper.start()
    try:
        yield
    finally:
        alive.close()
        keeper.join()


def _run_urgent_jobs(until: Connection) -> None:
    with running_jobs(urgent_only=True):
        until.poll(None)


def _stop_jobs(when: Connection) -> None:
    when.poll(None)
    stopping.set()
