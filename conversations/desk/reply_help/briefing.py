"""What the user wants and what was tried, read from the record with no model."""

import re
from functools import cached_property

from agents.engine.messages import SEARCH_TOOL, Part, ToolUse, load_parts, nothing_written
from agents.engine.sources import MARKER, searches_in
from conversations.answering.actions.models import Action
from conversations.desk.approvals.cards import Card
from conversations.models import Conversation, Feedback
from conversations.outcomes.resolution import wording
from conversations.records import transcripts
from dashboard.app_settings import retention
from dashboard.language.plain import without_marks
from dashboard.language.small_talk import is_small_talk
from dashboard.language.text import shorten

# A longer call for a person usually says what it is about.
_WORDS_OF_A_BARE_CALL = 8


class Briefing:
    def __init__(self, conversation: Conversation) -> None:
        self.conversation = conversation
        self._retention = retention.current()
        self.stored = transcripts.messages_of(conversation, self._retention)
        self.messages = [each for each in self.stored if each.has_content and not each.replaced]

    @cached_property
    def questions(self) -> list[str]:
        """Without greetings and bare calls for a person, unless the user wrote nothing else."""
        said = [m.text for m in self.messages if m.role == "user" and m.text and not m.is_a_button]
        return [text for text in said if _tells_something(text)] or said

    @property
    def last_question(self) -> str:
        return self.questions[-1] if self.questions else ""

    @property
    def has_a_reply(self) -> bool:
        """Whether a person has replied since the latest handover began."""
        since = self.conversation.handover_at
        return any(each.author and since and each.created_at >= since for each in self.messages)

    @cached_property
    def sources(self) -> list[str]:
        """The titles of what the agent's answers cite."""
        return list(dict.fromkeys(s["title"] for each in self.messages for s in each.cited))

    @cached_property
    def vain_searches(self) -> list[tuple[str, bool]]:
        """What was searched for, and whether the search failed instead of finding no answer."""
        found, asked = [], ""
        for message in self.messages:
            if message.role == "user":
                asked = message.text
            else:
                found += _vain_searches(load_parts(message.parts), asked)
        return list(dict.fromkeys(found))

    @cached_property
    def actions(self) -> list[Card]:
        if not self.conversation.actions_changed_at:
            return []
        listed = Action.objects.listed(self._retention).filter(conversation=self.conversation)
        return [Card(action) for action in listed]

    @cached_property
    def votes(self) -> list[tuple[Feedback, str]]:
        """Each with how its answer begins."""
        return [
            (vote, shorten(without_marks(without_citations(each.text[:1000])), 60))
            for each in self.messages
            if (vote := each.feedback_if_any)
        ]


def without_citations(text: str) -> str:
    return re.sub(f" ?{MARKER.pattern}", "", text)


def _tells_something(text: str) -> bool:
    is_short = len(text.split()) <= _WORDS_OF_A_BARE_CALL
    return not (is_small_talk(text) or (is_short and wording.asks_for_a_person(text)))


def _vain_searches(parts: list[Part], asked: str) -> list[tuple[str, bool]]:
    found = []
    first = searches_in(parts)
    if first and _tells_something(asked) and all(each.is_in_vain for each in first):
        found.append((asked, any(each.failed for each in first)))
    for use in (part for part in parts if isinstance(part, ToolUse)):
        if use.name.startswith(SEARCH_TOOL) and nothing_written([use], or_failed=True):
            query = use.input.get("query") if isinstance(use.input, dict) else ""
            found.append((str(query or asked), use.state == "error"))
    return found
