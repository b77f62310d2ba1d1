"""Guardrails, in Agent Studio's shape."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator, model_validator

from agents.config.section import Section, option, provider_option
from dashboard.language.terms import terms
from dashboard.language.text import counted

Scope = Literal["input", "output"]
FALLBACK = "Sorry, I cannot help with that."
SCOPES = {"input": "What users write", "output": "What the agent answers", "both": "Both"}


class Category(Section):
    name: str = Field(pattern=r"\S", max_length=100)
    scope: Literal["input", "output", "both"] = "both"
    description: str | None = Field(None, max_length=2000)
    fallback_response: str | None = Field(None, alias="fallbackResponse", max_length=2000)
    phrases: list[Annotated[str, Field(max_length=200)]] = Field([], max_length=1000)

    @field_validator("phrases")
    @classmethod
    def _can_match(cls, phrases: list[str]) -> list[str]:
        if not all(map(terms, phrases)):
            raise ValueError("A phrase needs a letter, a digit or a symbol")
        return phrases

    @property
    def needs_a_model(self) -> bool:
        return bool((self.description or "").strip() or not self.phrases)

    @property
    def fallback(self) -> str:
        return (self.fallback_response or "").strip() or FALLBACK

    def outline(self) -> str:
        lines = {
            "Checks": SCOPES[self.scope],
            "Blocks": self.description,
            "Phrases": ", ".join(self.phrases),
            "Says": self.fallback,
        }
        return "\n".join(f"{label}: {value}" for label, value in lines.items() if value)


class Guardrail(Section):
    enabled: bool = option(False, "Apply these rules", "")
    provider_id: str = provider_option("Provider that judges", "The agent's own")
    model: str = option(
        "",
        "Model that judges",
        "A small, fast one is enough. Its cost counts towards the budget.",
        max_length=200,
        blank="The agent's model",
    )
    on_error: Literal["allow", "block"] = option(
        "allow",
        "If that model fails",
        "Phrases are matched either way.",
        alias="onError",
        labels={"allow": "Let the message through", "block": "Block it"},
    )
    categories: list[Category] = Field([], max_length=30)

    @model_validator(mode="before")
    @classmethod
    def _on_once_it_has_rules(cls, given: Any) -> Any:
        has_rules = isinstance(given, dict) and given.get("categories")
        return {"enabled": True, **given} if has_rules else given

    @field_validator("categories")
    @classmethod
    def _can_be_told_apart(cls, categories: list[Category]) -> list[Category]:
        if len({each.name.strip().casefold() for each in categories}) < len(categories):
            raise ValueError("Two rules have the same name")
        return categories

    def rules_for(self, scope: Scope) -> list[Category]:
        return [each for each in self.categories if self.enabled and each.scope in {scope, "both"}]

    @property
    def needs_a_model(self) -> bool:
        return self.enabled and any(each.needs_a_model for each in self.categories)

    def facts(self) -> list[object]:
        """For the editor's one-line summary."""
        names = ", ".join(each.name for each in self.categories) or counted(0, "rule")
        return [self.enabled and names]
