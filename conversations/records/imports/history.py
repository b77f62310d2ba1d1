"""Turns a helpdesk's ticket into a conversation's record, which is then imported like any other."""

from typing import Any

from django.utils import timezone

from agents.engine.redaction import Redactor
from conversations.models.message import HUMAN
from conversations.records.imports.helpdesks.tickets import Said, Ticket
from conversations.records.privacy import user_data
from dashboard.storage.encryption import fingerprint


def record_of(ticket: Ticket, redactor: Redactor) -> dict[str, Any]:
    """It is dated now, because retention counts from the import."""
    prefix, said = ticket.helpdesk.lower().replace(" ", ""), ticket.in_order()
    # Without a key, whoever has the digest could find masked words by trying them.
    name = fingerprint("history", ticket.id)[:24] if ticket.id_is_digest else ticket.id
    customer = ticket.customer
    digest = user_data.email_digest(customer.email) or user_data.email_digest(customer.external_id)
    known_as = (each for each in (customer.external_id, customer.email) if len(each) <= 255)
    user_id = next((each for each in known_as if each and _is_kept(each, digest, redactor)), None)
    number = customer.id[:100] or (digest or "")[:12]
    return {
        "id": f"{prefix}-{name}",
        "history": True,
        "createdAt": timezone.now().isoformat(),
        "originalCreatedAt": (opened := ticket.opened_at or said[0].at) and opened.isoformat(),
        "title": ticket.subject,
        "userToken": user_id or (number and f"{prefix}-user-{number}"),
        "userEmailDigest": digest,
        "messages": [_message(each, redactor) for each in said],
    }


def _is_kept(name: str, digest: str | None, redactor: Redactor) -> bool:
    """Erasure goes by a user's ID, so one is only masked if the digest finds it as well."""
    is_found_anyway = digest and user_data.email_digest(name) == digest
    return redactor.text(name) == name or not is_found_anyway


def _message(said: Said, redactor: Redactor) -> dict[str, Any]:
    if said.by_customer:
        return {"role": "user", "content": said.text}
    name = redactor.text(said.name)[:100] or None
    return {"role": "assistant", "content": said.text, "author": HUMAN, "authorName": name}
