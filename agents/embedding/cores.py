"""Shares long work among the cores that nothing else wants."""

import math
import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TypeVar

_T = TypeVar("_T")
_R = TypeVar("_R")
# Each takes memory, and a batch of passages has little for more of them to do.
_MOST_HELPERS = 15
# Only Linux has a priority at which a thread yields its core at once to any other.
_IDLE_PRIORITY: int | None = getattr(os, "SCHED_IDLE", None)


def shared_out(work: Callable[[_T], _R], items: Sequence[_T]) -> list[_R]:
    """`work` of each item. It should release the GIL, and may be run twice for one item.

    This thread works too, at its own priority, so a busy machine gives the speed of one core.
    """
    if len(items) < 2 or not (helpers := _helpers()):
        return [*map(work, items)]
    offered = [helpers.submit(work, item) for item in items[:-1]]
    try:
        started = time.monotonic()
        own = {len(offered): work(items[-1])}
        # The helpers begin at the front, and this thread at the back.
        for place in reversed(range(len(offered))):
            if offered[place].cancel():
                own[place] = work(items[place])
        # A helper that has lost its core may not get it back for a long time.
        taken = [each for each in offered if not each.cancelled()]
        done = wait(taken, timeout=2 * (time.monotonic() - started) / len(own)).done
        for place, future in enumerate(offered):
            if place not in own:
                own[place] = future.result() if future in done else work(items[place])
        return [own[place] for place in range(len(items))]
    finally:
        for future in offered:
            future.cancel()


@cache
def _helpers() -> ThreadPoolExecutor | None:
    count = min(usable() - 1, _MOST_HELPERS)
    return ThreadPoolExecutor(count, "idle-core", _give_way) if count else None


def _give_way() -> None:
    if _IDLE_PRIORITY is not None:
        with suppress(OSError):  # A sandbox may refuse.
            os.sched_setscheduler(0, _IDLE_PRIORITY, os.sched_param(0))  # this thread alone


def usable(root: Path = Path("/")) -> int:
    """How many cores can be kept busy without making chats wait."""
    if _IDLE_PRIORITY is None:
        return max((os.cpu_count() or 1) - 1, 1)
    cores = len(os.sched_getaffinity(0))
    quota = min(_quotas(root), default=math.inf)
    # A container that has spent its quota is paused whole, whatever its threads' priorities.
    return cores if quota >= cores else max(int(quota) - 1, 1)


def _quotas(root: Path) -> Iterator[float]:
    """In cores, for this process's control group and those above it, in either version of them."""
    groups = []
    with suppress(OSError):
        groups = [
            line.split(":", 2) for line in (root / "proc/self/cgroup").read_text().split("\n")
        ]
    for _, controllers, path in (group for group in groups if len(group) == 3):
        if controllers and "cpu" not in controllers.split(","):
            continue
        names = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        own = Path(path.lstrip("/"))
        for group in (own, *own.parents):
            folder = root / "sys/fs/cgroup" / controllers / group
            with suppress(OSError, ValueError):  # No limit is written as "max" or -1.
                quota, period = " ".join((folder / name).read_text() for name in names).split()
                if int(quota) > 0:
                    yield int(quota) / int(period)
