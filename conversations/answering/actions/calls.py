"""A call that is about to be weighed, and what is known of where it comes from."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any
from uuid import UUID

from django.utils import timezone

from agents.engine.redaction import Redactor
from agents.engine.spec import AgentSpec
from agents.engine.tool_calls import Tool
from agents.secret_keys.user_tokens import is_test_user, is_verified
from agents.tools import named
from agents.tools.rules.schema import Rules
from conversations.answering.actions import marks


@dataclass(frozen=True, kw_only=True)
class Origin:
    """The turn in which calls are made, or the approval that sends one later."""

    spec: AgentSpec
    conversation_pk: int | None = None
    user_id: str = ""
    claims: Mapping[str, Any] = field(default_factory=dict)
    question_id: str = ""
    # The IDs of the messages that this turn answers anew. What was sent for them is not sent again.
    open_questions: Collection[str] = ()
    occasion: str = ""
    started_at: datetime = field(default_factory=timezone.now)
    # Whether a real user is there, whose actions the team can be asked about.
    live: bool = True
    can_ask_user: bool = False
    # Why the team cannot be asked, if it cannot.
    cannot_wait: str = ""
    # The actions that it has recorded so far.
    own: set[UUID] = field(default_factory=set)
    # Those whose results its present model has read. To call one of these again is no retry.
    attempt: set[UUID] = field(default_factory=set)
    # Whether it goes on with an answer that had stopped, such as for an approval.
    resumes: bool = False
    # Whether every action waits for the team, whatever its rules allow.
    holds_actions: bool = False

    @property
    def is_anonymous(self) -> bool:
        """Whether nothing but its words and its IP address tells it from another user's turn."""
        return not self.user_id and self.conversation_pk is None

    def note(self, action: UUID) -> None:
        self.own.add(action)
        self.attempt.add(action)

    @property
    def user(self) -> dict[str, Any] | None:
        """As rules see them. The preview's test user stands for someone who is signed in."""
        signed_in = is_verified(self.user_id) or is_test_user(self.user_id)
        return {**self.claims, "id": self.user_id} if signed_in else None

    @cached_property
    def redactor(self) -> Redactor:
        return Redactor(self.spec.config.redaction)

    @cached_property
    def paths_read(self) -> dict[str, set[str]]:
        """For each tool that an `after` names, the paths into its result that conditions read."""
        found: dict[str, set[str]] = {}
        for rules in (tool.rules for tool in named.among(self.spec.tools)):
            for after in rules.after:
                found.setdefault(after.tool, set()).update(rules.paths_into(after.tool))
        return found


@dataclass(frozen=True)
class Call:
    origin: Origin
    tool: Tool
    input: dict[str, Any]
    # By the user.
    approved: bool = False

    @property
    def rules(self) -> Rules:
        return self.tool.rules or Rules()

    @cached_property
    def marks(self) -> marks.Marks:
        return marks.of(self.input, self.tool.parameters)
