"""Adding, changing and removing webhooks, for the page and the API alike."""

import base64
import secrets
from collections.abc import Sequence
from urllib.parse import urlsplit

from django.db import transaction

from dashboard.audit import log
from dashboard.errors import Conflict
from dashboard.storage.encryption import mask, seal
from dashboard.webhooks.models import Format, Webhook

MAX_WEBHOOKS = 20


def _shown(url: str) -> str:
    parts = urlsplit(url)
    may_hold_a_key = parts.query or len(parts.path) > 24
    return f"{parts.scheme}://{parts.netloc}/{mask(url)}" if may_hold_a_key else url


def format_for(url: str) -> Format:
    return Format.SLACK if urlsplit(url).hostname == "hooks.slack.com" else Format.STANDARD


@transaction.atomic
def create(
    url: str, events: Sequence[str], form: str, *, origin: str, actor: str, name: str = ""
) -> tuple[Webhook, str]:
    """Returns it with its signing secret, which is shown only now."""
    if Webhook.objects.count() >= MAX_WEBHOOKS:
        raise Conflict(f"There can be at most {MAX_WEBHOOKS} webhooks. Delete one first.")
    secret = "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()
    webhook = Webhook.objects.create(
        name=name,
        sealed_url=seal(url),
        shown_url=_shown(url),
        sealed_secret=seal(secret),
        events=list(dict.fromkeys(events)),
        format=form or format_for(url),
        origin=origin,
    )
    _audit(actor, "added", webhook)
    return webhook, secret


@transaction.atomic
def change(webhook: Webhook, *, actor: str, **fields: object) -> None:
    Webhook.objects.filter(pk=webhook.pk).update(**fields)
    _audit(actor, "changed", webhook)


@transaction.atomic
def delete(webhook: Webhook, *, actor: str) -> None:
    _audit(actor, "deleted", webhook)
    webhook.delete()


def _audit(actor: str, what: str, webhook: Webhook) -> None:
    log.record(actor, log.Action.WEBHOOK_CHANGED, f"{what} “{webhook}”")
