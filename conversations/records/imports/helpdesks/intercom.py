"""Conversations as Intercom's API gives them: a `source`, and then `conversation_parts`."""

import re
from dataclasses import replace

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

NAME = "Intercom"
_CUSTOMERS = {"user", "lead", "contact", "visitor"}
_TEAM = {"admin", "team"}
# A reply that also assigns, opens or closes its conversation has the type of that step.
_REPLIES = {"comment", "assignment", "assign_and_reopen", "assign_and_unsnooze", "open", "close"}
_SENT_TO_MANY = {"automated", "campaigns_initiated", "operator_initiated"}
# Intercom's own bot may be listed as an admin.
_OPERATOR = re.compile(r"operator\+\w+@intercom\.io")


def recognises(raw: Fields) -> bool:
    return "conversation_parts" in raw or "author" in fields(raw, "source")


def read(raw: Fields, people: People) -> Ticket:
    source = fields(raw, "source") or fields(raw, "conversation_message")
    ticket = Ticket(
        NAME,
        word(raw.get("id")),
        body(source.get("subject")) or word(raw.get("title")),
        tickets.moment(raw.get("created_at")),
    )
    opening = [source | {"part_type": "comment", "created_at": raw.get("created_at")}]
    given = raw.get("conversation_parts")
    parts = given.get("conversation_parts") if isinstance(given, dict) else given
    for part in (
        *ticket.entries(opening if source else None, "source"),
        *ticket.entries(parts, "conversation_parts"),
    ):
        author = tickets.person(fields(part, "author"))
        by_customer = word(fields(part, "author").get("type")) in _CUSTOMERS
        if by_customer and not ticket.customer.id:
            ticket.customer = author
        if reason := _left_out(part, by_customer):
            ticket.skipped.append(reason)
        else:
            text = body(part.get("body"))
            ticket.add(text, part.get("created_at"), by_customer=by_customer, name=author.name)
    contacts = fields(raw, "contacts").get("contacts")
    for contact in map(fields, contacts if isinstance(contacts, list) else []):
        if word(contact.get("id")) == ticket.customer.id:
            ticket.customer = replace(ticket.customer, external_id=word(contact.get("external_id")))
    return ticket


def _left_out(part: Fields, by_customer: bool) -> str:
    kind, author = word(part.get("part_type")), fields(part, "author")
    if kind.startswith("note"):
        return tickets.NOTE
    if truth(part.get("redacted")):
        return tickets.DELETED
    if kind != "comment" and not part.get("body"):
        return tickets.EVENT
    if not by_customer and (
        word(author.get("type")) not in _TEAM
        or truth(author.get("from_ai_agent"))
        or _OPERATOR.fullmatch(word(author.get("email")))
        or word(part.get("delivered_as")) in _SENT_TO_MANY
    ):
        return tickets.AUTOMATIC
    return "" if kind in _REPLIES else tickets.UNCLEAR
