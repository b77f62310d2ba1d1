from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any
from uuid import UUID

from django.utils import timezone

from agents.config.schema import Limit
from agents.engine.messages import ChatMessage, Part, ToolUse
from agents.engine.redaction import Redactor
from agents.engine.spec import AgentSpec
from agents.models import Agent, Definition
from agents.tools.grounding import Grounding
from conversations.answering.handover.standing import Standing
from conversations.answering.turns.history import Keeper
from conversations.answering.turns.sides import Entry
from conversations.models import Message, Source
from conversations.outcomes.insights.models import Reservation
from conversations.records.cache.models import CachedAnswer
from conversations.records.privacy import user_data
from dashboard.errors import Invalid

MAX_MESSAGES = 2000
# Sources of turns that are never a conversation's.
REHEARSAL = "rehearsal"
ASIDE = "aside"


def tell_apart(messages: Sequence[ChatMessage], list_name: str, id_name: str) -> None:
    """Refuses a last message whose ID is taken. Once it is history, it gets an ID of its own."""
    seen = Counter[str]()
    for message in (message for message in messages if message.id):
        seen[message.id] += 1
        if (count := seen[message.id]) > 1:
            if message is messages[-1]:
                raise Invalid.field(list_name, message=f"Two messages have the same {id_name}.")
            message.id = f"{message.id[:120]}~{count}"


@dataclass(frozen=True)
class TurnRequest:
    """What a protocol makes of a request."""

    agent: Agent | None  # None when a configuration is tried without an agent
    definition: Definition
    messages: list[ChatMessage]
    source: str
    conversation_id: str = ""
    user_id: str = ""
    ip_address: str = ""
    use_cache: bool = True
    use_memory: bool = True
    # By index.
    search_parameters: Mapping[str, dict[str, Any]] = field(default_factory=dict)
    # Approvals, by the ID of the tool call.
    decisions: Mapping[str, bool] = field(default_factory=dict)
    # Whether the protocol can have its client run a tool, or ask for approval.
    interactive: bool = True
    # In a rehearsal: what tools returned in the real conversation.
    recording: Sequence[ToolUse] | None = None
    # Whose history the model gets. With None, the messages' IDs tell.
    history: Keeper | None = None
    # IDs that the protocol gave to messages which came with none.
    made_up_ids: Collection[str] = ()
    # The chat page's own limit for each address, counted apart from the agent's.
    address_limit: Limit | None = None
    # False for a client that can ask for approval, but run no tool.
    client_tools: bool = True
    # The message is the press of a button that calls for a person.
    wants_person: bool = False
    # False for a client that would never show a person's reply.
    hears_people: bool = True
    # For a dynamic search tool.
    indices: Sequence[str] | None = None
    # By the server's name or ID.
    mcp_headers: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    # The calls whose results, their client says, end the answer.
    terminal: Collection[str] = ()
    # Instructions to add, for a call that is limited and guarded as a turn, but is no conversation.
    task: str | None = None

    @property
    def storable(self) -> bool:
        return all(message.id for message in self.messages)

    @property
    def opens(self) -> bool:
        """Whether it is a first question, with at most a greeting before it."""
        asked = [message.role == "user" for message in self.messages]
        return self.task is None and asked[-1] and not any(asked[:-1])

    @property
    def live(self) -> bool:
        """Whether it is real traffic, to which limits and the cache apply."""
        return self.source == Source.API


@dataclass
class Ticket:
    """An admitted turn: all that running and recording it needs."""

    request: TurnRequest
    spec: AgentSpec
    # What the model is given, stored history included.
    messages: list[ChatMessage]
    depth: int
    answer_id: str
    # The row that awaits the answer, when the conversation is stored.
    slot: Message | None = None
    # The conversation that it belongs to, even when this turn is not stored in it.
    conversation_pk: int | None = None
    cache_key: str = ""
    cached: CachedAnswer | None = None
    headers: dict[str, str] = field(default_factory=dict)
    started_at: datetime = field(default_factory=timezone.now)
    # The first half of an answer that goes on after a tool.
    resumed: list[Part] = field(default_factory=list)
    grounding: Grounding = field(default_factory=Grounding)
    # None when memory is off for this turn.
    memories: list[str] | None = None
    # A tool server was down, so the answer is not the usual one.
    lacked_tools: bool = False
    starts_conversation: bool = False
    reservation: Reservation | None = None
    # The request's messages as they may be stored.
    masked: list[ChatMessage] = field(default_factory=list)
    unchecked: str = ""
    # Set when the turn counts in a trial.
    entry: Entry | None = None
    # Whether the model may call for a person.
    offers_person: bool = False
    # Set when the message went to people, and no model answers it.
    handover: Standing | None = None
    # Whether its conversation's row was made for it.
    made_conversation: bool = False

    @cached_property
    def redactor(self) -> Redactor:
        return Redactor(self.spec.config.redaction)

    def user_was_erased(self) -> bool:
        return user_data.erased_since(self.request.user_id, self.started_at)

    @property
    def audience(self) -> str:
        return audience_of(self.spec.agent_id, self.request.live, self.request.user_id)


def audience_of(agent_id: UUID | None, live: bool, user_id: str) -> str:
    """Whom a request for approval is put to."""
    return f"{agent_id} {live} {user_id}"
