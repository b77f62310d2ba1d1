"""What an end user may read of a stored conversation: no more than its stream would have told."""

from collections.abc import Sequence

from agents.models import Agent
from conversations.models import Conversation, Message
from conversations.records.exports.shapes import ConversationShape

Numbers = set[int | None]


def limit(
    shapes: list[ConversationShape],
    conversations: Sequence[Conversation],
    agent: Agent,
    *,
    reads_logs: bool,
) -> None:
    """An answer's counts or reasoning need both the live version and its own to send them.

    A key that reads logs is the customer's own, and keeps the figures when it names a user.
    """
    written_by: dict[int, Numbers] = {each.pk: {None} for each in conversations}
    messages = Message.objects.filter(conversation__in=list(written_by)).order_by()
    for pk, number in messages.values_list("conversation", "version").distinct():
        written_by[pk].add(number)
    numbers = set().union(*written_by.values())
    usage, reasoning = _versions_that_send(agent, numbers)

    for conversation, shape in zip(conversations, shapes, strict=True):
        for message in shape.get("messages", []):
            if message["agentVersion"] not in reasoning:
                message["parts"] = [p for p in message["parts"] if p["type"] != "reasoning"]
        if not reads_logs:
            _hide_figures(shape, written_by[conversation.pk], usage)


def _hide_figures(shape: ConversationShape, written_by: Numbers, usage: Numbers) -> None:
    if not written_by <= usage:
        shape["totalInputTokens"] = shape["totalOutputTokens"] = None
        shape["totalTokens"] = shape["totalTokenCount"] = None
    for message in shape.get("messages", []):
        # The marks would tell which values are in the instructions.
        message["costUsd"] = message["unsourced"] = None
        if message["agentVersion"] not in usage:
            message["inputTokens"] = message["outputTokens"] = None
            message["usageEstimated"] = False


def _versions_that_send(agent: Agent, numbers: Numbers) -> tuple[Numbers, Numbers]:
    """Usage, and reasoning. What no version of this agent wrote goes by the live one alone."""
    if agent.live_version is None:
        return set(), set()
    live = agent.live_version.options
    known = agent.versions.filter(number__in=[*filter(None, numbers)])
    configs = dict.fromkeys(numbers, live) | {each.number: each.options for each in known}
    return (
        {number for number, own in configs.items() if live.send_usage and own.send_usage},
        {number for number, own in configs.items() if live.send_reasoning and own.send_reasoning},
    )
