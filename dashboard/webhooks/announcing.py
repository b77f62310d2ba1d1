"""How a feature tells the webhooks that something happened."""

from typing import Any, Protocol

from django.db import transaction

from dashboard.webhooks import sending
from dashboard.webhooks.models import Delivery, Event, Occasion, Webhook

__all__ = ["Event", "announce"]


class _Agent(Protocol):
    @property
    def pk(self) -> Any: ...
    @property
    def name(self) -> str: ...


class _Conversation(Protocol):
    @property
    def pk(self) -> int: ...
    @property
    def external_id(self) -> str: ...


def announce(
    event: Event,
    agent: _Agent,
    path: str,
    *,
    conversation: _Conversation | None = None,
    once: str = "",
    **facts: str | int | None,
) -> None:
    """Call it in the transaction that makes the event true: both are kept, or neither is.

    `path` is the page to open, from `reverse`. `facts` are IDs, numbers and fixed words, never
    anyone's text or an end user's ID. Of the calls that share a `once`, only the first counts.
    """
    listening = [hook for hook in Webhook.objects.filter(paused=False) if event in hook.events]
    if not listening:
        return
    data = {"agentId": str(agent.pk), **facts}
    if conversation:
        data["conversationId"] = conversation.external_id
    with transaction.atomic():
        if once and not Occasion.objects.get_or_create(key=f"{event} {agent.pk} {once}")[1]:
            return
        Delivery.objects.bulk_create(
            Delivery(
                webhook=hook,
                type=event,
                data=data,
                path=path,
                agent_name=agent.name,
                conversation=conversation.pk if conversation else None,
            )
            for hook in listening
        )
        sending.start()
