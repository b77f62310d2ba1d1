import secrets
from collections.abc import Sequence
from datetime import timedelta

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from agents.models import Agent
from agents.secret_keys.models import SecretKey
from dashboard.audit import log
from dashboard.storage.encryption import mask, seal

ROTATION_GRACE = timedelta(hours=24)


def in_force() -> QuerySet[SecretKey]:
    return SecretKey.objects.exclude(expires_at__lte=timezone.now())


def _agents_of(key: SecretKey) -> list[Agent]:
    return [agent for agent in Agent.objects.only("name") if str(agent.pk) in key.agent_ids]


def create(name: str, agent_ids: Sequence[str], *, actor: str) -> SecretKey:
    value = f"sk-alg-{secrets.token_hex(32)}"
    key = SecretKey.objects.create(
        name=name, sealed_value=seal(value), hint=mask(value), agent_ids=list(agent_ids)
    )
    log.record(actor, log.Action.KEY_CREATED, f"secret key “{key}”", _agents_of(key))
    return key


def change(key: SecretKey, name: str, agent_ids: Sequence[str], *, actor: str) -> None:
    opened = ", now open to every agent" if key.agent_ids and not agent_ids else ""
    before = _agents_of(key)
    key.name, key.agent_ids = name, list(agent_ids)
    key.save(update_fields=["name", "agent_ids", "updated_at"])
    log.record(
        actor, log.Action.KEY_CHANGED, f"secret key “{key}”{opened}", {*before, *_agents_of(key)}
    )


@transaction.atomic
def rotate(key: SecretKey, *, actor: str) -> SecretKey:
    """Makes a successor. The old key works for another day, so that nobody is cut off."""
    key.expires_at = key.expires_at or timezone.now() + ROTATION_GRACE
    key.save(update_fields=["expires_at", "updated_at"])
    log.record(actor, log.Action.KEY_CHANGED, f"rotated secret key “{key}”", _agents_of(key))
    return create(key.name, key.agent_ids, actor=actor)


def revoke(key: SecretKey, *, actor: str) -> None:
    key.delete()
    log.record(actor, log.Action.KEY_REVOKED, f"secret key “{key}”", _agents_of(key))
