import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal

from agents.engine import events
from agents.engine.events import Ending, Event, Usage
from agents.engine.messages import Part, Reasoning, SourceList, StepStart, Text, ToolUse, text_of
from agents.engine.sources import listed_in, searches_in


@dataclass
class Answer:
    """The sum of an answer's events so far."""

    parts: list[Part] = field(default_factory=list)
    suggestions: list[str] = field(default_factory=list)
    spending: list[events.Spent] = field(default_factory=list)
    # Until the engine says otherwise, an answer that stops was interrupted.
    ending: Ending = Ending.INTERRUPTED
    error: str = ""
    first_token_ms: int | None = None
    duration_ms: int | None = None
    started: float = field(default_factory=time.monotonic)
    # The backup model's name, if it answered.
    backup: str = ""
    notices: dict[str, dict[str, object]] = field(default_factory=dict)
    # How the first model failed, if the backup answered.
    backup_cause: str = ""
    # How the guardrails' model failed, each time that the backup judged in its place.
    guard_failures: list[str] = field(default_factory=list)

    def add(self, event: Event) -> None:
        match event:
            case events.TextDelta(text):
                self._extend(Text, text)
            case events.ReasoningDelta(text):
                self._extend(Reasoning, text)
            case events.Retracted() if isinstance(self.parts[-1], Text):
                self.parts[-1] = Reasoning(text=self.parts[-1].text)
            case events.StepStarted():
                self.parts.append(StepStart())
            case events.ToolCalled(use):
                self.parts.append(use)
            case events.ToolAnswered(use):
                self.parts = [
                    use if isinstance(part, ToolUse) and part.call_id == use.call_id else part
                    for part in self.parts
                ]
            case events.Sourced(sources, searches):
                self.parts.append(SourceList(sources=sources, searches=searches or None))
            case events.Spent():
                self.spending.append(event)
            case events.Suggested(suggestions):
                self.suggestions = suggestions
            case events.Switched(backup, cause):
                self.backup, self.backup_cause = backup, cause
            case events.Judged(outcome):
                self.parts.append(outcome)
            case events.Notice(name, data):
                self.notices[name] = data
            case events.Ended(ending, error):
                self.ending, self.error, self.duration_ms = ending, error, self.elapsed_ms()

    def _extend(self, kind: type[Text | Reasoning], text: str) -> None:
        if self.first_token_ms is None:
            self.first_token_ms = self.elapsed_ms()
        last = self.parts[-1] if self.parts else None
        if isinstance(last, kind):
            last.text += text
        else:
            self.parts.append(kind(text=text))

    def elapsed_ms(self) -> int:
        return round((time.monotonic() - self.started) * 1000)

    @property
    def text(self) -> str:
        return text_of(self.parts)

    @property
    def covered_failures(self) -> list[str]:
        """What went wrong although the user would not notice, for whoever is testing the agent."""
        found = [
            f"The backup model judged for the guardrails, because their own model failed. {cause}"
            for cause in dict.fromkeys(self.guard_failures)
        ]
        if self.backup and self.ending != Ending.ERROR:
            answered = f"The backup model, “{self.backup}”, answered because the main model failed."
            found.insert(0, f"{answered} {self.backup_cause}".strip())
        return found

    @property
    def calls(self) -> list[Usage]:
        return [spent.usage for spent in self.spending]

    @property
    def input_tokens(self) -> int:
        return sum(call.input_tokens for call in self.calls)

    @property
    def output_tokens(self) -> int:
        return sum(call.output_tokens for call in self.calls)

    @property
    def longest_call(self) -> int:
        return max((s.usage.output_tokens for s in self.spending if s.answering), default=0)

    @property
    def estimated(self) -> bool:
        return any(call.estimated for call in self.calls)

    @property
    def cost(self) -> Decimal | None:
        costs = [call.cost for call in self.calls if call.cost is not None]
        return sum(costs, Decimal(0)) if len(costs) == len(self.calls) else None


def replay(parts: list[Part], suggestions: list[str]) -> Iterator[Event]:
    """The events that would have produced a finished answer, at no cost."""
    for position, part in enumerate(parts):
        match part:
            case StepStart():
                if position:
                    yield events.StepFinished(Ending.TOOL_CALLS, None)
                yield events.StepStarted()
            case Text():
                yield events.TextDelta(part.text)
            case Reasoning():
                yield events.ReasoningDelta(part.text)
            case ToolUse():
                yield events.ToolCalled(part)
                yield events.ToolAnswered(part)
    yield events.StepFinished(Ending.STOP, None)
    sources, searches = listed_in(parts), searches_in(parts)
    if sources or searches:
        yield events.Sourced(sources, searches)
    yield events.Ended(Ending.STOP)
    if suggestions:
        yield events.Suggested(suggestions)
