"""Zendesk's JSON and XML exports, and its API's tickets with their comments."""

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
    words,
)

NAME = "Zendesk"
_SYSTEM = "-1"
# The XML export spells them as numbers.
_CUSTOMERS_ROLES = {"end-user", "0"}
_DELETED = {"deleted", "5"}


def recognises(raw: Fields) -> bool:
    return bool(
        raw.keys() & {"comments", "nice_id", "submitter_id", "submitter", "is_public", "via"}
    )


def person(raw: Fields) -> Person:
    role = word(raw.get("role"), raw.get("roles"))
    return tickets.person(raw, role in _CUSTOMERS_ROLES if role else None)


def read(raw: Fields, people: People) -> Ticket:
    named = _named_in(raw)
    requester = _id_of(raw, "requester")
    ticket = Ticket(
        NAME,
        word(raw.get("nice_id"), raw.get("id")),
        word(raw.get("subject")),
        tickets.moment(raw.get("created_at")),
        named.get(requester) or people.get(requester) or Person(requester, email=_sender(raw)),
        is_discarded=word(raw.get("status"), raw.get("status_id")) in _DELETED,
    )
    copied = words(raw.get("collaborator_ids")) - words(raw.get("follower_ids"))
    copied = (copied | words(raw.get("email_cc_ids"))) - {_id_of(raw, "assignee")}
    comments = fields(raw, "comments").get("comments", raw.get("comments"))
    for comment in ticket.entries(comments, "comments"):
        if reason := _left_out(comment):
            ticket.skipped.append(reason)
            continue
        key = _id_of(comment, "author")
        requester = requester or key
        author = named.get(key) or people.get(key) or person(fields(comment, "author"))
        is_customer = key in copied if author.is_customer is None else author.is_customer
        plain = (comment.get(name) for name in ("body", "plain_body", "value"))
        ticket.add(
            body(comment.get("html_body"), *plain),
            comment.get("created_at"),
            by_customer=key == requester or is_customer,
            name=author.name,
        )
    if not comments:
        _add_description(ticket, raw)
    return ticket


def _id_of(raw: Fields, role: str) -> str:
    return word(raw.get(f"{role}_id"), fields(raw, role).get("id"))


def _named_in(raw: Fields) -> People:
    """The JSON export has people in full, and the API can load them beside a ticket."""
    found = [raw.get(role) for role in ("assignee", "submitter", "requester")]
    for listed in (raw.get("collaborator"), raw.get("users")):
        found += listed if isinstance(listed, list) else []
    return {each.id: each for each in (person(fields(one)) for one in found) if each != Person()}


def _sender(raw: Fields) -> str:
    """Of a ticket that its requester sent as an email."""
    is_own = _id_of(raw, "submitter") in {"", _id_of(raw, "requester")}
    return word(fields(raw, "via", "source", "from").get("address")) if is_own else ""


def _left_out(comment: Fields) -> str:
    public = truth(comment.get("public", comment.get("is_public")))
    if not public:
        return tickets.UNCLEAR if public is None else tickets.NOTE
    if (
        _id_of(comment, "author") == _SYSTEM
        or word(comment.get("type")) == "VoiceComment"
        or fields(comment, "via", "source").get("rel") == "merge"
    ):
        return tickets.EVENT
    return tickets.AUTOMATIC if fields(comment, "via").get("channel") == "rule" else ""


def _add_description(ticket: Ticket, raw: Fields) -> None:
    """It repeats the first comment, which may be a private note if the team opened the ticket."""
    by_requester = _id_of(raw, "submitter") in {"", _id_of(raw, "requester")}
    by_customer = by_requester and ticket.customer.is_customer is not False
    if by_customer and truth(raw.get("is_public")) is not False:
        ticket.add(body(None, raw.get("description")), raw.get("created_at"), by_customer=True)
    elif raw.get("description"):
        ticket.skipped.append(tickets.UNCLEAR)
