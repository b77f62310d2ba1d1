"""Zeta Alpha's chat format."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from agents.engine import events, sources
from agents.engine.events import Ending, Event
from agents.engine.messages import ChatMessage, Context, Part, Text
from agents.knowledge.context import ConversationContext
from conversations.answering.turns.request import MAX_MESSAGES, tell_apart
from conversations.answering.turns.turn import Turn
from conversations.channels.streaming import SSE_HEADERS, SSE_HEARTBEAT
from dashboard.errors import Invalid
from dashboard.storage.encryption import fingerprint
from dashboard.web.event_streams import frame


class _Shape(BaseModel):
    model_config = ConfigDict(strict=True)


class ContentPart(_Shape):
    type: str
    text: str | None = None
    context: ConversationContext | None = None


class ZetaMessage(_Shape):
    sender: Literal["user", "bot"]
    content: str | None = None
    message_id: str | None = Field(None, max_length=128)
    content_parts: list[ContentPart] | None = None


def _with_readable_parts(message: Any) -> Any:
    if not isinstance(message, dict) or not isinstance(message.get("content_parts"), list):
        return message
    return {**message, "content_parts": [*filter(_readable, message["content_parts"])]}


def _readable(part: Any) -> bool:
    try:
        ContentPart.model_validate(part)
    except ValidationError:
        return False
    return True


class ChatRequest(_Shape):
    agent_identifier: str = Field(
        max_length=200, description="An agent's ID, or its name as a slug."
    )
    conversation: list[ZetaMessage] = Field(min_length=1, max_length=MAX_MESSAGES)
    conversation_context: ConversationContext | None = None
    session_id: str | None = Field(None, max_length=128, description="With one, it is stored.")

    @field_validator("conversation", mode="before")
    @classmethod
    def _forgive_earlier_parts(cls, given: Any) -> Any:
        """A client goes on sending a message that was refused, which must not spoil later turns."""
        if not isinstance(given, list):
            return given
        return [*map(_with_readable_parts, given[:-1]), *given[-1:]]

    def made_up_ids(self) -> set[str]:
        return {
            self._message(position, each).id
            for position, each in enumerate(self.conversation)
            if not each.message_id
        }

    def chat_messages(self) -> list[ChatMessage]:
        messages = [
            self._message(position, each) for position, each in enumerate(self.conversation)
        ]
        if messages[-1].role != "user" or not messages[-1].text.strip():
            raise Invalid.field(
                "conversation", message="The last message must be the user's, with text."
            )
        tell_apart(messages, "conversation", "message_id")
        if self.conversation_context:
            messages[-1].parts.append(Context.of(self.conversation_context, for_request=True))
        return messages

    def _message(self, position: int, message: ZetaMessage) -> ChatMessage:
        given = message.content_parts or []
        text = message.content or "\n\n".join(p.text for p in given if p.type == "text" and p.text)
        parts: list[Part] = [
            Context.of(p.context) for p in given if p.type == "context" and p.context
        ]
        # These clients send the whole history and often no IDs, so a message is known by its place.
        made_up = "alg_msg_" + fingerprint("message", f"{self.session_id} {position} {text}")[:16]
        return ChatMessage(
            id=message.message_id or made_up,
            role="user" if message.sender == "user" else "assistant",
            parts=[*parts, Text(text=text)],
        )


class ZetaAlpha:
    headers = SSE_HEADERS
    heartbeat = SSE_HEARTBEAT
    # Every event holds the whole message so far.
    PAUSE_SECONDS = 0.1

    def __init__(self, turn: Turn) -> None:
        self.turn = turn

    def opening(self) -> str:
        return ""

    def encode(self, batch: list[Event]) -> str:
        if not any(isinstance(event, events.TextDelta) for event in batch):
            return self.heartbeat
        return frame("new_message", self.message())

    def closing(self) -> str:
        answer = self.turn.answer
        if answer.ending == Ending.ERROR:
            return frame("error", {"code": 424, "message": answer.error})
        return frame("new_message", self.message())

    def message(self) -> dict[str, Any]:
        answer = self.turn.answer
        used = sources.listed_in(answer.parts)
        context = sources.retrieved_context(used)
        retrieved = [{"type": "context", "context": context}] if context else []
        return {
            "sender": "bot",
            "message_id": self.turn.answer_id,
            "content": answer.text,
            "content_parts": [*retrieved, {"type": "text", "text": answer.text}],
            "evidences": sources.evidences(used),
            **answer.notices,
        }
