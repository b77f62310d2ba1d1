"""For our own pages: server-sent events whose data is HTML, or text to add to it."""

import time

from agents.engine import events
from agents.engine.events import Event
from conversations.answering.turns.turn import Turn
from dashboard.web import event_streams
from dashboard.web.event_streams import frame

_REDRAW_SECONDS = 0.15


class HtmlStream:
    headers = event_streams.HEADERS
    heartbeat = event_streams.HEARTBEAT

    def __init__(self, turn: Turn) -> None:
        self.turn = turn
        self._next_redraw = 0.0

    def question_html(self) -> str:
        raise NotImplementedError

    def answer_html(self, over: bool = False) -> str:
        raise NotImplementedError

    def opening(self) -> str:
        return frame("add", self.question_html() + self.answer_html())

    def encode(self, batch: list[Event]) -> str:
        texts = [event.text for event in batch if isinstance(event, events.TextDelta)]
        only_words = all(isinstance(e, events.TextDelta | events.ReasoningDelta) for e in batch)
        # Markdown is rendered a few times a second. Words in between are added as plain text.
        if only_words and time.monotonic() < self._next_redraw:
            return frame("text", "".join(texts)) if texts else ""
        started = time.monotonic()
        html = self.answer_html()
        if self.turn.answer.text:
            self._next_redraw = started + max(_REDRAW_SECONDS, 20 * (time.monotonic() - started))
        return frame("answer", html)

    def closing(self) -> str:
        return frame("answer", self.answer_html(over=True)) + frame("done", "")
