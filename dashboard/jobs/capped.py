"""Runs a reader of files in another process, under a cap on memory and on processor time.

A library that is stuck in a file cannot be stopped from inside its process, and one that runs out
of memory may abort. The work, its arguments and its results are pickled, and it must not write to
the database. A process takes a second to start, so it is kept for a minute in case more files follow.
A large export borrows one too, to use a second core.
"""

import gc
import math
import os
import pickle
import resource
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NamedTuple, TypeVar

import django
from django.conf import settings

from dashboard.language.reading import UnreadableFile
from dashboard.language.text import counted

_T = TypeVar("_T")
_MB = 2**20
_MAX_MEGABYTES = 1024
_SECONDS = 20
_SECONDS_PER_MB = 40
_MAX_SECONDS_PER_100_MB = 900
_IDLE_SECONDS = 60
_BATCH = 100
# A batch also ends after so much of a file, since a record may hold megabytes.
BATCH_BYTES = 8 * _MB
_END_OF_BATCH = object()
_OUT_OF_MEMORY = 3  # an exit status
# A process that holds more is not kept, so that the next file has room.
_KEPT_MEGABYTES = 300


class _Request(NamedTuple):
    work: Callable[..., Iterable[Any]]
    arguments: tuple[Any, ...]
    seconds: int
    megabytes: int
    max_upload_bytes: int


class _Reply(NamedTuple):
    results: list[Any]
    is_last: bool = False
    error: Exception | None = None
    is_reusable: bool = False


def call(work: Callable[..., _T], *arguments: Any, size: int) -> _T:
    """What `work` returns, for an input of `size` bytes. Raises UnreadableFile at a cap."""
    results: list[_T] = list(stream(_once, work, *arguments, size=size))
    return results[0]


def read(work: Callable[..., Iterable[_T]], file: IO[bytes], *arguments: Any) -> Generator[_T]:
    """What `work(file, *arguments)` yields. The file's position follows it, to show progress."""
    size = os.fstat(file.fileno()).st_size
    for result, position in stream(_from_file, work, file.name, *arguments, size=size):
        file.seek(position)
        yield result


def stream(work: Callable[..., Iterable[_T]], *arguments: Any, size: int) -> Generator[_T]:
    """What `work` yields, for an input of `size` bytes. Raises UnreadableFile at a cap."""
    ceiling = _MAX_SECONDS_PER_100_MB * max(1, math.ceil(size / (100 * _MB)))
    seconds = min(_SECONDS + _SECONDS_PER_MB * size // _MB, ceiling)
    request = _Request(work, arguments, seconds, _MAX_MEGABYTES, settings.MAX_UPLOAD_BYTES)
    process, reply = _Process.take(), _Reply([])
    try:
        for reply in process.replies(request):
            yield from reply.results
    finally:
        if reply.is_reusable:
            process.keep()
        else:
            process.end()
    if reply.error:
        raise reply.error


def _once(work: Callable[..., Any], *arguments: Any) -> Iterator[Any]:
    yield work(*arguments)


def _from_file(work: Callable[..., Any], path: str, *arguments: Any) -> Iterator[Any]:
    with Path(path).open("rb") as file:
        start = 0
        for result in work(file, *arguments):
            yield result, (position := file.tell())
            if position - start >= BATCH_BYTES:
                start = position
                yield _END_OF_BATCH


class _Process:
    idle: list["_Process"] = []
    lock = threading.Lock()
    timer: threading.Timer

    def __init__(self) -> None:
        self.child = subprocess.Popen(  # noqa: S603
            [sys.executable, "-P", "-c", f"from {__name__} import _serve; _serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ
            | {
                "PYTHONPATH": os.pathsep.join(sys.path),
                "DJANGO_SETTINGS_MODULE": "dashboard.settings",
                # Each thread of numpy, or of PostgreSQL's pool of connections, would reserve memory
                # that counts towards the cap.
                "OPENBLAS_NUM_THREADS": "1",
                "MALLOC_ARENA_MAX": "1",
            },
            start_new_session=True,
        )

    @classmethod
    def take(cls) -> "_Process":
        with cls.lock:
            while cls.idle:
                process = cls.idle.pop()
                process.timer.cancel()
                if process.child.poll() is None:
                    return process
                process.end()
        return cls()

    def keep(self) -> None:
        with self.lock:
            self.timer = threading.Timer(_IDLE_SECONDS, self._end_if_idle)
            self.timer.daemon = True
            self.timer.start()
            self.idle.append(self)

    def _end_if_idle(self) -> None:
        with self.lock:
            if self in self.idle:
                self.idle.remove(self)
                self.end()

    def end(self) -> None:
        # Leaving the block closes its pipes and waits for it.
        with suppress(BrokenPipeError), self.child:
            self.child.kill()

    def replies(self, request: _Request) -> Iterator[_Reply]:
        assert self.child.stdin
        assert self.child.stdout
        reply = _Reply([])
        try:
            _send(request, self.child.stdin)
            while not reply.is_last:
                yield (reply := pickle.load(self.child.stdout))  # noqa: S301
        except (EOFError, BrokenPipeError, pickle.UnpicklingError):
            raise _cause_of(self.child.wait(), request) from None


def _cause_of(status: int, request: _Request) -> Exception:
    if status == -signal.SIGTERM:  # The service is stopping, and it had only just started.
        from dashboard.jobs.models import Superseded  # The other process loads this before Django.

        return Superseded()
    if status == -signal.SIGPROF:
        return UnreadableFile(
            f"Reading it takes over {counted(request.seconds, 'second')}, which is the limit "
            "for its size. Split it into parts, or save it in a simpler format."
        )
    if status > 0 and status != _OUT_OF_MEMORY:
        return RuntimeError(f"The reader's process ended with status {status}.")
    # A library that is written in C or Rust crashes for either reason.
    damaged = "" if status == _OUT_OF_MEMORY else ", or it is damaged"
    return UnreadableFile(
        f"Reading it takes over {request.megabytes:,} MB of memory, which is the limit{damaged}. "
        "Split it into parts, or save it in a simpler format."
    )


def _send(message: _Request | _Reply, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _serve() -> None:
    """The other process. It ends when its parent closes the pipe."""
    # A service manager tells every process to stop, and the file must not be blamed for that.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(nowhere := os.open(os.devnull, os.O_WRONLY), 1)
    django.setup()
    gc.freeze()  # What it has loaded stays.
    gc.set_threshold(50_000)
    os.dup2(nowhere, 2)  # What a library prints may quote the file.
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    try:
        while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
            _answer(pickle.load(sys.stdin.buffer), replies)  # noqa: S301
    except MemoryError:
        os._exit(_OUT_OF_MEMORY)
    os._exit(0)


def _answer(request: _Request, replies: IO[bytes]) -> None:
    settings.MAX_UPLOAD_BYTES = request.max_upload_bytes
    # It is refused where the operator's own limit is lower, and on macOS.
    with suppress(ValueError):
        hard = resource.getrlimit(resource.RLIMIT_AS)[1]
        resource.setrlimit(resource.RLIMIT_AS, (request.megabytes * _MB, hard))
    signal.setitimer(signal.ITIMER_PROF, request.seconds)  # With no handler, it ends the process.
    results, failure = [], None
    try:
        for result in request.work(*request.arguments):
            if result is not _END_OF_BATCH:
                results.append(result)
            if result is _END_OF_BATCH or len(results) == _BATCH:
                _send(_Reply(results), replies)
                results = []
    except MemoryError:
        raise
    except Exception as error:
        failure = _sendable(error)
    _send(_Reply(results, True, failure, _is_small()), replies)
    signal.setitimer(signal.ITIMER_PROF, 0)


def _is_small() -> bool:
    with suppress(OSError):  # Only Linux has this file.
        pages = int(Path("/proc/self/statm").read_text().split()[0])
        return pages * resource.getpagesize() < _KEPT_MEGABYTES * _MB
    return True


def _sendable(error: Exception) -> Exception:
    """A copy of the error, which tells the log where it was raised."""
    try:
        copy: Exception = pickle.loads(pickle.dumps(error))  # noqa: S301
    except Exception:
        copy = RuntimeError(type(error).__name__)
    vars(copy)["remote_frames"] = "".join(traceback.format_tb(error.__traceback__))
    return copy
