"""The editor's preview: server-sent events whose data is HTML, or text to add to it."""

import time
from typing import Any

from django.template.loader import render_to_string

from agents.engine import events
from agents.engine.events import Event
from agents.engine.messages import ChatMessage
from conversations.models import Status
from conversations.protocols.streaming import SSE_HEADERS, SSE_HEARTBEAT
from conversations.turns.recording import as_message
from conversations.turns.turn import Turn
from dashboard.language.text import json_line

_REDRAW_SECONDS = 0.15


def _frame(name: str, data: str) -> str:
    return f"event: {name}\ndata: {json_line(data)}\n\n"


class HtmlPreview:
    headers = SSE_HEADERS
    heartbeat = SSE_HEARTBEAT

    def __init__(self, turn: Turn, question: ChatMessage | None, rival: str = "") -> None:
        """`rival` labels an answer that is shown beside the draft's, and is no part of the chat."""
        self.turn = turn
        self.question = question
        slot = turn.ticket.slot
        self._seen: dict[str, Any] = {
            "rival": rival,
            "agent_id": turn.ticket.spec.agent_id,
            "checkable": slot and slot.has_content,
        }
        self._next_redraw = 0.0

    def opening(self) -> str:
        if self.question is None:
            return _frame("add", self._answer())
        context = {"question": self.question, "history": self.question.model_dump_json()}
        return _frame("add", render_to_string("preview/_question.html", context) + self._answer())

    def encode(self, batch: list[Event]) -> str:
        for event in batch:
            if isinstance(event, events.Prompted):
                self._seen["prompt"] = event
            elif isinstance(event, events.Ended):
                self._seen["ended"] = event
        texts = [event.text for event in batch if isinstance(event, events.TextDelta)]
        only_words = all(isinstance(e, events.TextDelta | events.ReasoningDelta) for e in batch)
        # Markdown is rendered a few times a second. Words in between are added as plain text.
        if only_words and time.monotonic() < self._next_redraw:
            return _frame("text", "".join(texts)) if texts else ""
        started = time.monotonic()
        html = self._answer()
        if self.turn.answer.text:
            self._next_redraw = started + max(_REDRAW_SECONDS, 20 * (time.monotonic() - started))
        return _frame("answer", html)

    def closing(self) -> str:
        return _frame("answer", self._answer(over=True)) + _frame("done", "")

    def _answer(self, over: bool = False) -> str:
        message = as_message(self.turn.ticket, self.turn.answer)
        if not over and "ended" not in self._seen:
            message.status = Status.STREAMING
        history = message.as_chat().model_dump_json()
        context = {"message": message, "history": history, "over": over, **self._seen}
        return render_to_string("preview/_answer.html", context)
