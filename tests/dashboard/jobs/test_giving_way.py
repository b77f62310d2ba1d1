import asyncio
import threading
from contextlib import contextmanager

import pytest

from dashboard.jobs.models import Job, State, Superseded
from dashboard.storage.database import in_database


@contextmanager
def work_for_the_threads(count):
    given, released = threading.Event(), threading.Event()

    async def give():
        held = [asyncio.create_task(in_database(released.wait)) for _ in range(count)]
        await asyncio.sleep(0)
        given.set()
        await asyncio.gather(*held)

    loop = threading.Thread(target=asyncio.run, args=[give()])
    loop.start()
    given.wait()
    try:
        yield
    finally:
        released.set()
        loop.join()


@pytest.mark.database_independent
def test_a_job_waits_only_behind_a_queue_and_not_for_ever(db):
    job = Job.objects.create(kind="analyse", state=State.RUNNING)
    job._patience = 1
    with work_for_the_threads(1):
        job.let_answers_pass()
    assert job._patience == 1

    with work_for_the_threads(5):
        job.let_answers_pass()
        assert job._patience == 0
        job._patience = 1000
        Job.objects.update(state=State.CANCELLED)
        with pytest.raises(Superseded):
            job.let_answers_pass()
