"""Adding, changing and removing webhooks, for the page and the API alike."""

import base64
import json
import secrets
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

from django.db import transaction

from dashboard.audit import log
from dashboard.errors import Conflict, Invalid
from dashboard.storage.encryption import MASK, UnreadableSecret, mask, seal, unseal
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
    url: str,
    events: Sequence[str],
    form: str,
    *,
    origin: str,
    actor: str,
    name: str = "",
    headers: Mapping[str, str] | None = None,
) -> tuple[Webhook, str]:
    """Returns it with its signing secret, which is shown only now."""
    if Webhook.objects.count() >= MAX_WEBHOOKS:
        raise Conflict(f"There can be at most {MAX_WEBHOOKS} webhooks. Delete one first.")
    secret = "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()
    webhook = Webhook.objects.create(
        name=name,
        **_address_fields(url),
        **_header_fields(headers or {}),
        sealed_secret=seal(secret),
        events=list(dict.fromkeys(events)),
        format=form or format_for(url),
        origin=origin,
    )
    _audit(actor, "added", webhook)
    return webhook, secret


@transaction.atomic
def change(
    webhook: Webhook,
    *,
    actor: str,
    url: str | None = None,
    headers: Mapping[str, str] | None = None,
    **fields: Any,
) -> None:
    """A masked address or header keeps its value, but no stored header follows to a new address."""
    stored = Webhook.objects.select_for_update().filter(pk=webhook.pk).first()
    if stored is None:
        raise Conflict("This webhook has been deleted.")
    headers = stored.masked_headers if headers is None else headers
    if url is not None and not _is_at(stored, url):
        fields |= {**_address_fields(url), **_header_fields(headers), "held_until": None}
    elif headers != stored.masked_headers:
        known = stored.headers() if MASK in headers.values() else {}
        kept = {name: known[name] for name in known if headers.get(name) == MASK}
        fields |= _header_fields({**headers, **kept})
    if "events" in fields:
        fields["events"] = list(dict.fromkeys(fields["events"]))
    Webhook.objects.filter(pk=webhook.pk).update(**fields)
    webhook.refresh_from_db()
    _audit(actor, "changed the address of" if "sealed_url" in fields else "changed", webhook)


def _is_at(webhook: Webhook, url: str) -> bool:
    if MASK in url:
        return url == webhook.shown_url
    with suppress(UnreadableSecret):
        return url == unseal(webhook.sealed_url)
    return False


def _address_fields(url: str) -> dict[str, str]:
    if MASK in url:
        raise Invalid.field("url", message="Part of it is masked. Enter the whole address.")
    return {"sealed_url": seal(url), "shown_url": _shown(url)}


def _header_fields(headers: Mapping[str, str]) -> dict[str, Any]:
    for name, value in headers.items():
        if value == MASK:
            message = (
                f"Enter the value of {name}, or remove that header. "
                "A stored value is only sent to the address that it was entered for."
            )
            raise Invalid.field("headers", message=message)
    values = {name: value.strip() for name, value in headers.items()}
    return {"sealed_headers": seal(json.dumps(values)) if values else "", "header_names": [*values]}


@transaction.atomic
def delete(webhook: Webhook, *, actor: str) -> None:
    _audit(actor, "deleted", webhook)
    webhook.delete()


def _audit(actor: str, what: str, webhook: Webhook) -> None:
    log.record(actor, log.Action.WEBHOOK_CHANGED, f"{what} “{webhook}”")
