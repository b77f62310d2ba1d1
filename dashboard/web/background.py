"""Async work that must outlive the request that started it."""

import asyncio
import gc
import signal
import threading
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any, TypeVar

from dashboard.web.gateway import Receive, Send

T = TypeVar("T")
Work = Callable[[], Coroutine[Any, Any, None]]

_running: set[asyncio.Task[Any]] = set()
# Set once the server is told to stop. It then waits for open responses, so endless ones must end.
closing = threading.Event()


def spawn(work: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
    task = asyncio.create_task(work)
    _running.add(task)
    task.add_done_callback(_running.discard)
    return task


async def drain(seconds: float) -> None:
    """Waits for what is still running, so that a stopping server loses no answer."""
    loop = asyncio.get_running_loop()  # a job's thread has a loop of its own
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            # What finishes may have started more.
            while ours := [task for task in _running.copy() if task.get_loop() is loop]:
                await asyncio.wait(ours)


def _notice(stop: signal.Signals) -> None:
    """ASGI only says so when every response is over."""
    servers = signal.getsignal(stop)
    if not callable(servers) or threading.current_thread() is not threading.main_thread():
        return

    def handle(*args: Any) -> None:
        closing.set()
        servers(*args)

    signal.signal(stop, handle)


class Lifespan:
    """The ASGI application that runs `service` for as long as the server does."""

    def __init__(self, service: Work, before: Work | None = None) -> None:
        self.service, self.before = service, before

    async def __call__(self, scope: dict[str, Any], receive: Receive, send: Send) -> None:
        await receive()
        for stop in (signal.SIGINT, signal.SIGTERM):
            _notice(stop)
        if self.before:
            await self.before()
            gc.freeze()  # What it has loaded stays.
        running = asyncio.create_task(self.service())
        await send({"type": "lifespan.startup.complete"})
        await receive()
        await drain(seconds=10)
        running.cancel()
        await send({"type": "lifespan.shutdown.complete"})
