"""Keeps the garbage collector out of the imports with which a process starts."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def for_good() -> Iterator[None]:
    """What is loaded here stays. Looking through it would slow the start, and pause every stream."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
