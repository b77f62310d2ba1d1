from dataclasses import dataclass
from uuid import UUID

from agents.config.schema import AgentConfig
from agents.providers.kinds import Kind
from agents.providers.models import Connection
from dashboard.validation import Payload


@dataclass(frozen=True)
class Route:
    connection: Connection
    model: str


@dataclass(frozen=True)
class AgentSpec:
    """One draft or version, read once, with everything that running it needs."""

    agent_id: UUID | None
    version: int | None  # None for a draft
    connection: Connection
    model: str
    instructions: str
    config: AgentConfig
    # Their settings. The engine never reads them, and `agents.tools` tells their kinds apart.
    tools: tuple[Payload, ...]
    backup: Route | None = None
    # The model that judges by the guardrails, if they need one and it is there.
    guard: Route | None = None

    @property
    def suggestions_model(self) -> str:
        """An Azure provider reaches one deployment, whatever model is named."""
        chosen = self.config.suggestions.model.strip()
        return chosen if chosen and self.connection.kind != Kind.AZURE else self.model
