from collections.abc import Iterable

from django.db import models, transaction

from dashboard.audit.models import Action, Entry, Mention

__all__ = ["Action", "record"]


def record(actor: str, action: Action, subject: str, agents: Iterable[models.Model] = ()) -> None:
    """`agents` are those that the action concerns. The log shows them, and is filtered by them."""
    concerned = list(agents)
    with transaction.atomic():
        entry = Entry.objects.create(actor=actor, action=action, subject=subject)
        Mention.objects.bulk_create(
            Mention(entry=entry, agent=agent.pk, name=str(agent)) for agent in concerned
        )
