"""Masks personal data in messages, by an agent's settings."""

from collections.abc import Sequence
from typing import Any, Self, TypeVar

from agents.config.redaction import Redaction
from agents.config.schema import AgentConfig
from agents.engine.messages import ChatMessage, Part, Source, SourceList, StepStart, Text
from agents.models import Agent
from dashboard.language import personal

T = TypeVar("T")
# The fields that hold someone's words, by the type of their part.
_WORDS = {
    "text": ["text"],
    "reasoning": ["text"],
    "attachment": ["name"],
    "tool": ["input", "output", "provider_options"],
    "metadata": ["values"],
    "context": ["context"],
    "guardrail": ["reason", "withheld"],
}
_SHORTEST_CARD = 10**12


class Redactor:
    """With no kinds it is false, and gives back whatever it is given."""

    def __init__(self, *settings: Redaction) -> None:
        self._kinds = {kind for each in settings for kind in each.kinds}
        self.kept = {personal.bare(value) for each in settings for value in each.keep}
        self._countries = tuple(code for each in settings for code in each.countries)

    @classmethod
    def of(cls, agent: Agent | None) -> Self:
        """For what is stored outside a turn: all that any version which answers would mask."""
        if agent is None:
            return cls()
        tried = [agent.trial.candidate] if agent.trial else []
        return cls(*(each.options.redaction for each in [agent.in_force, *tried]))

    @classmethod
    def for_the_model(cls, config: AgentConfig) -> Self:
        return cls(config.redaction) if config.redaction.model else cls()

    def __bool__(self) -> bool:
        return bool(self._kinds)

    def text(self, text: str) -> str:
        return personal.masked(text, self._kinds, self.kept, self._countries) if self else text

    def value(self, value: T) -> T:
        """Of JSON, keys and numbers included."""
        return self._json(value) if self else value

    def _json(self, value: Any, key: str = "") -> Any:
        if isinstance(value, dict):
            return {self.text(name): self._json(item, name) for name, item in value.items()}
        if isinstance(value, list):
            return [self._json(item, key) for item in value]
        if isinstance(value, bool) or not isinstance(value, str | int):
            return value
        # A key such as `phoneNumber` tells what its bare digits are.
        lead = "phone " if any(word in key.lower() for word in ("phone", "mobile")) else ""
        if isinstance(value, int) and not lead and value < _SHORTEST_CARD:
            return value
        masked = self.text(f"{lead}{value}").removeprefix(lead)
        return value if masked == str(value) else masked

    def excerpts(self, excerpts: list[str] | None, masked: str) -> list[str] | None:
        """Of a text that is now `masked`. Alone, a personal value may not be recognised as one."""
        if not (self and excerpts):
            return excerpts
        kept = (each if each in masked else self.text(each) for each in excerpts)
        return list(dict.fromkeys(each if each in masked else "[masked]" for each in kept))

    def sources(self, sources: list[Source]) -> list[Source]:
        return [self._with(each, ["title", "text", "url"]) for each in sources] if self else sources

    def parts(self, parts: list[Part]) -> list[Part]:
        if not self:
            return parts
        masked = [self._part(part) for part in parts]
        reworded = any(isinstance(a, Text) and a != b for a, b in zip(parts, masked, strict=True))
        # An echo is signed, so it can only be kept whole or dropped.
        return [
            StepStart()
            if isinstance(part, StepStart) and (reworded or self.value(part.echo) != part.echo)
            else part
            for part in masked
        ]

    def _part(self, part: Part) -> Part:
        if isinstance(part, SourceList):
            return part.model_copy(update={"sources": self.sources(part.sources)})
        return self._with(part, _WORDS.get(part.type, []))  # type: ignore[no-any-return]

    def _with(self, model: Any, fields: Sequence[str]) -> Any:
        return model.model_copy(update={name: self.value(getattr(model, name)) for name in fields})

    def message(self, message: ChatMessage) -> ChatMessage:
        if not self:
            return message
        masked = {
            "parts": self.parts(message.parts),
            "turn_context": self.value(message.turn_context),
        }
        return message.model_copy(update=masked)
