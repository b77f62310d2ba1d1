"""The editor's preview: each answer with what the model saw."""

from typing import Any

from django.template.loader import render_to_string

from agents.engine import events
from agents.engine.events import Event
from agents.engine.messages import ChatMessage
from conversations.answering.sourcing import fresh
from conversations.answering.turns.recording import as_message
from conversations.answering.turns.turn import Turn
from conversations.channels.html_stream import HtmlStream
from conversations.models import Status
from dashboard.storage.database import in_database


class HtmlPreview(HtmlStream):
    def __init__(self, turn: Turn, question: ChatMessage | None, rival: str = "") -> None:
        """`rival` labels an answer that is shown beside the draft's, and is no part of the chat."""
        super().__init__(turn)
        self.question = question
        self._unsourced: list[str] | None = None
        slot = turn.admitted and turn.admitted.slot
        self._seen: dict[str, Any] = {
            "rival": rival,
            "agent_id": turn.spec.agent_id,
            "checkable": slot and slot.has_content,
        }

    def encode(self, batch: list[Event]) -> str:
        for event in batch:
            if isinstance(event, events.Prompted):
                self._seen["prompt"] = event
            elif isinstance(event, events.Ended):
                self._seen["ended"] = event
        return super().encode(batch)

    async def check_facts(self) -> None:
        """Once the whole answer has been shown."""
        self._unsourced = await in_database(fresh.unsourced, self.turn)

    def question_html(self) -> str:
        if self.question is None:
            return ""
        context = {"question": self.question, "history": self.question.model_dump_json()}
        return render_to_string("preview/_question.html", context)

    def answer_html(self, over: bool = False) -> str:
        assert self.turn.admitted, "a preview is never passed to people"
        message = as_message(self.turn.admitted, self.turn.answer)
        message.unsourced = self._unsourced
        if not over and "ended" not in self._seen:
            message.status = Status.STREAMING
        history = message.as_chat().model_dump_json()
        context = {"message": message, "history": history, "over": over, **self._seen}
        context["covered_failures"] = self.turn.answer.covered_failures
        return render_to_string("preview/_answer.html", context)
