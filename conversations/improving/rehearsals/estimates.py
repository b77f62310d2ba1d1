"""The model calls that replaying one answer is likely to take."""

from dataclasses import dataclass, replace
from decimal import Decimal

from agents.config.guardrail import Scope
from agents.config.schema import AgentConfig
from agents.engine.spec import AgentSpec, Route
from agents.engine.tokens import estimate_tokens
from agents.providers import prices
from agents.providers.kinds import Kind
from conversations.improving.rehearsals.scenes import Scene
from conversations.models import Message

# About the length of a verdict, and of the instructions for a call on the side.
_JUDGE_TOKENS = 60


@dataclass(frozen=True)
class Calls:
    route: Route
    count: int
    sent: int
    received: int

    def cost(self) -> Decimal | None:
        """Priced as average calls, because some prices rise with the size of a call."""
        sizes = self.sent // self.count, self.received // self.count
        each = prices.cost(self.route.connection, self.route.model, *sizes)
        return None if each is None else each * self.count


def calls_for(
    spec: AgentSpec, scene: Scene, answer: Message, then: AgentConfig, *, judged: bool
) -> list[Calls]:
    """`then` is the config that the answer had. Its recorded tokens include that one's side calls."""
    own, written = Route(spec.connection, spec.model), estimate_tokens(answer.text)
    said = [*(estimate_tokens(message.text) for message in scene.messages), written]
    earlier = _side_calls(replace(spec, config=then), said)
    sent = (answer.input_tokens or 0) - sum(each.sent for each in earlier)
    received = (answer.output_tokens or 0) - sum(each.received for each in earlier)
    length = received if received > 0 else written
    steps = max(1, sum(part["type"] == "step-start" for part in answer.parts))
    prompt = estimate_tokens(spec.instructions) + sum(said[:-1])
    calls = [Calls(own, steps, max(prompt, sent), length), *_side_calls(spec, said)]
    if judged:
        calls.append(Calls(own, 1, 2 * length + 2 * _JUDGE_TOKENS, _JUDGE_TOKENS))
    return calls


def _side_calls(spec: AgentSpec, said: list[int]) -> list[Calls]:
    """For suggestions and guardrails. `said` has the tokens of each message, the answer's last."""
    suggestions, calls = spec.config.suggestions, []
    suggests = suggestions.enabled and spec.connection.kind != Kind.QUOTES
    if suggests:
        prompt = estimate_tokens(suggestions.system_prompt) + _JUDGE_TOKENS
        sent = prompt + sum(said[-suggestions.context.max_messages :])
        words = suggestions.generation.max_count * suggestions.generation.max_words
        calls.append(Calls(Route(spec.connection, spec.suggestions_model), 1, sent, 2 * words))
    # Suggestions take a check of their own.
    scopes: list[Scope] = ["input", "output", "output"] if suggests else ["input", "output"]
    for scope in scopes:
        if rules := [r for r in spec.config.guardrail.rules_for(scope) if r.needs_a_model]:
            texts = [spec.instructions[:2000], *(rule.description or rule.name for rule in rules)]
            sent = 2 * _JUDGE_TOKENS + sum(map(estimate_tokens, texts)) + sum(said[-5:])
            route = spec.guard or Route(spec.connection, spec.model)
            calls.append(Calls(route, 1, sent, _JUDGE_TOKENS))
    return calls
