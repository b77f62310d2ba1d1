"""Conversations as Chatwoot's API gives them, with their messages, or a page of messages alone."""

from typing import Any

from conversations.records.imports.helpdesks import tickets
from conversations.records.imports.helpdesks.tickets import (
    Fields,
    People,
    Ticket,
    body,
    fields,
    truth,
    word,
)

NAME = "Chatwoot"
# The API numbers the types of message, and webhooks name them.
_TYPES = {"0": "incoming", "1": "outgoing", "2": "activity", "3": "template"}
_BOTS = {"agent_bot", "agentbot", "captain_assistant", "captain::assistant"}


def recognises(raw: Fields) -> bool:
    messages = _messages(raw)
    has_types = isinstance(messages, list) and any("message_type" in fields(m) for m in messages)
    return has_types or "inbox_id" in raw or "sender" in fields(raw, "meta")


def _messages(raw: Fields) -> Any:
    messages = raw.get("payload", raw.get("messages"))
    return messages.get("payload", messages) if isinstance(messages, dict) else messages


def read(raw: Fields, people: People) -> Ticket:
    contact = fields(raw, "meta", "sender") or fields(raw, "meta", "contact")
    ticket = Ticket(
        NAME,
        word(raw.get("display_id"), raw.get("id"), raw.get("conversation_id")),
        word(fields(raw, "additional_attributes").get("mail_subject")),
        tickets.moment(raw.get("created_at")),
        tickets.person(contact),
    )
    for message in ticket.entries(_messages(raw), "messages"):
        ticket.id = ticket.id or word(message.get("conversation_id"))
        given = word(message.get("message_type")).lower()
        kind, sender = _TYPES.get(given, given), tickets.person(fields(message, "sender"))
        if reason := _left_out(message, kind):
            ticket.skipped.append(reason)
            continue
        if kind == "incoming" and not (ticket.customer.id or ticket.customer.email):
            ticket.customer = sender
        text = body(None, message.get("content"))
        ticket.add(
            text, message.get("created_at"), by_customer=kind == "incoming", name=sender.name
        )
    return ticket


def _left_out(message: Fields, kind: str) -> str:
    private, details = truth(message.get("private")), fields(message, "content_attributes")
    sender = word(message.get("sender_type"), fields(message, "sender").get("type"))
    if private:
        return tickets.NOTE
    if kind == "activity":
        return tickets.EVENT
    if kind == "template" or sender.lower() in _BOTS or details.get("automation_rule_id"):
        return tickets.AUTOMATIC
    if truth(details.get("deleted")):
        return tickets.DELETED
    if kind == "incoming":
        return ""
    if kind != "outgoing" or private is None:
        return tickets.UNCLEAR
    return tickets.DRAFT if message.get("status") == "failed" else ""
