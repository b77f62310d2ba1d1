"""Freshdesk's XML account export, and its API's tickets with their conversations."""

from conversations.records.imports.helpdesks import tickets
from conversations.records.imports.helpdesks.tickets import (
    Fields,
    People,
    Person,
    Ticket,
    body,
    fields,
    truth,
    word,
)

NAME = "Freshdesk"
_SIGNS = {"description_text", "description_html", "display_id", "responder_id", "fr_due_by"}
# A ticket's source.
_OUTBOUND_EMAIL = "10"
# By a note's source: details of the browser, a survey's answer, and a forward to someone else.
_NOT_MESSAGES = {"4": tickets.EVENT, "6": tickets.EVENT, "8": tickets.UNCLEAR}


def recognises(raw: Fields) -> bool:
    has_replies = raw.keys() & {"conversations", "notes"}
    return bool(raw.keys() & _SIGNS or (has_replies and raw.keys() & {"requester_id", "subject"}))


def read(raw: Fields, people: People) -> Ticket:
    requester = word(raw.get("requester_id"), fields(raw, "requester").get("id"))
    named = {"id": requester, "email": raw.get("email")} | fields(raw, "requester")
    ticket = Ticket(
        NAME,
        word(raw.get("display_id"), raw.get("id")),
        word(raw.get("subject")),
        tickets.moment(raw.get("created_at")),
        people.get(requester) or tickets.person(named),
        is_discarded=bool(truth(raw.get("spam")) or truth(raw.get("deleted"))),
    )
    ticket.add(
        _text(raw, "description"),
        raw.get("created_at"),
        by_customer=word(raw.get("source")) != _OUTBOUND_EMAIL,
    )
    called = "notes" if "notes" in raw else "conversations"
    for entry in ticket.entries(raw.get(called), called):
        note = fields(entry, "note") or entry
        if reason := _left_out(note):
            ticket.skipped.append(reason)
            continue
        author = word(note.get("user_id"))
        ticket.add(
            _text(note, "body"),
            note.get("created_at"),
            by_customer=bool(truth(note.get("incoming")) or (author and author == requester)),
            name=people.get(author, Person()).name,
        )
    return ticket


def _text(raw: Fields, name: str) -> str:
    """The API has HTML in `body` and text in `body_text`. The export has `body_html` and `body`."""
    if f"{name}_text" in raw:
        return body(raw.get(name), raw[f"{name}_text"])
    return body(raw.get(f"{name}_html"), raw.get(name))


def _left_out(note: Fields) -> str:
    if truth(note.get("deleted")):
        return tickets.DELETED
    if (private := truth(note.get("private"))) is not False:
        return tickets.NOTE if private else tickets.UNCLEAR
    return _NOT_MESSAGES.get(word(note.get("source")), "")
