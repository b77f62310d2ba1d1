"""Tells reasoning from the answer where the reply has a `</think>` and no `<think>`.

Some chat templates write the opening tag into the prompt. Once a model is known to do that, its
words are held until the tag comes. The first time, they have already gone out as the answer, and
can only be taken back from what is stored.
"""

from collections.abc import Iterator

from agents.engine import events
from agents.engine.events import Event

TAG = "</think>"


class Untagged:
    def __init__(self, expected: bool) -> None:
        self.expected = expected
        self.found = False
        self.watching = True
        self._held = ""
        self._backticks = 0
        self._trimming = False

    def read(self, text: str) -> Iterator[Event]:
        if self._trimming:
            text = text.lstrip()
            self._trimming = not text
        if not self.watching:
            yield from _text(text)
            return
        start = max(len(self._held) - len(TAG), 0)
        self._held += text
        if (position := self._held.find(TAG, start)) >= 0:
            yield from self._close(self._held[:position], self._held[position + len(TAG) :])
        elif not self.expected:
            # The tag may be split between chunks.
            last = self._held.rfind("<", -len(TAG))
            end = last if last >= 0 and TAG.startswith(self._held[last:]) else len(self._held)
            self._backticks += self._held.count("`", 0, end)
            said, self._held = self._held[:end], self._held[end:]
            yield from _text(said)

    def stop(self) -> Iterator[Event]:
        """The reply is over, or the server tells reasoning apart by itself."""
        held, self._held, self.watching = self._held, "", False
        yield from _text(held)

    def _close(self, before: str, after: str) -> Iterator[Event]:
        quoted = (self._backticks + before.count("`")) % 2
        if quoted and not self.expected:
            yield from self.stop()
            return
        self._held, self.watching, self._trimming, self.found = "", False, True, True
        if not self.expected:
            yield events.Retracted()
        if before:
            yield events.ReasoningDelta(before)
        yield from self.read(after)


def _text(text: str) -> Iterator[Event]:
    if text:
        yield events.TextDelta(text)
