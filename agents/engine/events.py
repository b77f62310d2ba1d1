"""What happens while an agent answers. Every protocol encodes these, and nothing else."""

from dataclasses import dataclass, field
from decimal import Decimal
from enum import StrEnum, auto

from agents.engine.messages import Guarded, Search, Source, ToolUse


class Ending(StrEnum):
    STOP = auto()
    TOOL_CALLS = auto()
    LENGTH = auto()
    MAX_ITERATIONS = auto()
    CONTENT_FILTER = auto()
    BLOCKED = auto()
    ERROR = auto()
    INTERRUPTED = auto()


@dataclass(frozen=True)
class Usage:
    """One model call."""

    model: str
    input_tokens: int
    output_tokens: int
    cost: Decimal | None
    estimated: bool = False


@dataclass(frozen=True)
class Prompted:
    """What the model is given, as (role, text) pairs."""

    messages: list[tuple[str, str]]
    tools: list[str]
    left_out: list[str]


@dataclass(frozen=True)
class Sourced:
    sources: list[Source]
    searches: list[Search] = field(default_factory=list)


@dataclass(frozen=True)
class StepStarted:
    pass


@dataclass(frozen=True)
class TextDelta:
    text: str


@dataclass(frozen=True)
class ReasoningDelta:
    text: str


@dataclass(frozen=True)
class Retracted:
    """This step's text so far has turned out to be reasoning."""


@dataclass(frozen=True)
class ToolCalled:
    use: ToolUse


@dataclass(frozen=True)
class ToolAnswered:
    use: ToolUse


@dataclass(frozen=True)
class StepFinished:
    ending: Ending
    usage: Usage | None


@dataclass(frozen=True)
class Suggested:
    suggestions: list[str]


@dataclass(frozen=True)
class Spent:
    """Sent for every model call that used tokens, however it ended."""

    usage: Usage
    # False for calls on the side, such as suggestions.
    answering: bool = True


@dataclass(frozen=True)
class Switched:
    """The backup model of this name answers. With no name, the first does after all."""

    backup: str
    # How the first model failed.
    cause: str = ""


@dataclass(frozen=True)
class Judged:
    """For the record alone. Clients get a notice, without what was withheld."""

    outcome: Guarded


@dataclass(frozen=True)
class Notice:
    """Word for the client, beside the answer. Every protocol passes it on under its name."""

    name: str
    data: dict[str, object]


@dataclass(frozen=True)
class Ended:
    """The answer is over. Suggestions may still follow."""

    ending: Ending
    error: str = ""
    # The provider's own words, which may quote the prompt. Never stored or sent to API clients.
    detail: str = ""


Event = (
    Prompted
    | StepStarted
    | TextDelta
    | ReasoningDelta
    | Retracted
    | ToolCalled
    | ToolAnswered
    | StepFinished
    | Sourced
    | Suggested
    | Spent
    | Switched
    | Judged
    | Notice
    | Ended
)
