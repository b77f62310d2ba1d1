"""Conversations as Help Scout's API gives them, with their threads."""

from conversations.records.imports.helpdesks import tickets
from conversations.records.imports.helpdesks.tickets import (
    Fields,
    People,
    Ticket,
    body,
    fields,
    word,
)

NAME = "Help Scout"
_MESSAGES = {"customer", "message", "reply", "chat", "beaconchat"}
_BY_TYPE = {"note": tickets.NOTE, "lineitem": tickets.EVENT}
_BY_STATE = {"published": "", "hidden": tickets.UNCLEAR}


def recognises(raw: Fields) -> bool:
    signs = {"threads", "primaryCustomer", "mailboxId"}
    return "threads" in fields(raw, "_embedded") or bool(raw.keys() & signs)


def read(raw: Fields, people: People) -> Ticket:
    ticket = Ticket(
        NAME,
        word(raw.get("id"), raw.get("number")),
        word(raw.get("subject")),
        tickets.moment(raw.get("createdAt")),
        tickets.person(fields(raw, "primaryCustomer") or fields(raw, "customer")),
        is_discarded=raw.get("status") == "spam" or raw.get("state") == "deleted",
    )
    given = fields(raw, "_embedded").get("threads") or raw.get("threads") or None
    if isinstance(given, int):
        raise tickets.BadRecord("it has no threads. Ask Help Scout's API for “embed=threads”")
    # They come newest first.
    for thread in reversed([*ticket.entries(given, "threads")]):
        ticket.id = ticket.id or word(thread.get("id"))
        if reason := _left_out(thread):
            ticket.skipped.append(reason)
            continue
        author = fields(thread, "createdBy")
        by_customer = "customer" in (thread.get("type"), author.get("type"))
        if by_customer and not (ticket.customer.id or ticket.customer.email):
            ticket.customer = tickets.person(fields(thread, "customer") or author)
        text, name = body(thread.get("body")), tickets.person(author).name
        ticket.add(text, thread.get("createdAt"), by_customer=by_customer, name=name)
    return ticket


def _left_out(thread: Fields) -> str:
    if (kind := word(thread.get("type"))) not in _MESSAGES:
        return _BY_TYPE.get(kind, tickets.UNCLEAR)
    if fields(thread, "createdBy").get("type") == "system_user":
        return tickets.AUTOMATIC
    return _BY_STATE.get(word(thread.get("state"), "published"), tickets.DRAFT)
