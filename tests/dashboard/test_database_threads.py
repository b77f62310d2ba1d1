import asyncio
import threading

import pytest

from dashboard.storage.database import in_database, let_the_queue_pass


@pytest.mark.database_independent
def test_work_that_can_wait_does_so_only_while_there_is_a_queue():
    async def is_waiting_behind(count):
        released = threading.Event()
        held = [asyncio.create_task(in_database(released.wait)) for _ in range(count)]
        await asyncio.sleep(0)
        patient = asyncio.create_task(asyncio.to_thread(let_the_queue_pass))
        _, waiting = await asyncio.wait([patient], timeout=0.3 if count > 4 else 5)
        released.set()
        await asyncio.wait_for(asyncio.gather(patient, *held), 5)
        return bool(waiting)

    assert [asyncio.run(is_waiting_behind(count)) for count in (4, 5)] == [False, True]
