"""The agent as one request may have it."""

from dataclasses import replace

from agents.config.handover import Handover
from agents.config.schema import MemoryConfig, Suggestions
from agents.engine.spec import AgentSpec
from agents.tools import per_request
from conversations.turns.request import TurnRequest

_OFF_FOR_A_TASK = {"suggestions": Suggestions(), "memory": MemoryConfig(), "handover": Handover()}


def tailored(spec: AgentSpec, request: TurnRequest) -> AgentSpec:
    if request.task is not None:
        instructions = f"{spec.instructions}\n\n{request.task}".strip()
        config = spec.config.model_copy(update=_OFF_FOR_A_TASK)
        return replace(spec, instructions=instructions, config=config, tools=())
    if request.indices:
        spec = replace(spec, tools=per_request.with_indices(spec.tools, request.indices))
    if request.mcp_headers:
        spec = replace(spec, tools=per_request.with_headers(spec.tools, request.mcp_headers))
    return spec
