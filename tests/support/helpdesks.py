"""One made-up ticket, as each helpdesk writes it. Every text that must be left out says "secret"."""

import io
import json
import zipfile

ASKED, REPLIED, THANKED = "Où est mon café & my mug?", "It ships on Monday.", "Thanks!"
AS_HTML = "<div><p>O&ugrave; est mon <b>café</b> &amp; my mug?</p></div>"
EMAIL, OPENED, EPOCH = "Customer@example.com", "2019-03-04T10:00:00Z", 1551693600


def at(minute):
    return f"2019-03-04T10:{minute:02}:00Z"


def zendesk(id=7, asked=ASKED, email=EMAIL):
    def comment(minute, author, body, **more):
        return {"author_id": author, "body": body, "created_at": at(minute), **more}

    return {
        "id": id,
        "subject": "My order",
        "description": asked,
        "created_at": OPENED,
        "requester": {"id": 100 + id, "email": email, "role": "end-user"},
        "assignee": {"id": 2, "name": "Support", "role": "agent"},
        "comments": [
            comment(0, 100 + id, asked, public=True),
            comment(1, 2, "secret note", public=False),
            comment(2, 2, "secret, perhaps"),
            comment(3, 2, "", public=True, html_body=f"<p>{REPLIED}</p>"),
            comment(4, 2, "secret merge", public=True, via={"source": {"rel": "merge"}}),
            comment(5, 100 + id, THANKED, public=True),
        ],
    }


def freshdesk():
    def note(minute, body, **more):
        return {"body": f"<div>{body}</div>", "body_text": body, "created_at": at(minute), **more}

    return {
        "id": 7,
        "subject": "My order",
        "description": AS_HTML,
        "description_text": ASKED,
        "requester_id": 1,
        "requester": {"id": 1, "email": EMAIL},
        "created_at": OPENED,
        "conversations": [
            note(1, "secret note", private=True, incoming=False, source=2),
            note(2, "secret forward", private=False, incoming=False, source=8),
            note(3, REPLIED, private=False, incoming=False, source=0, user_id=2),
            note(4, "secret, perhaps", incoming=False),
            note(5, THANKED, private=False, incoming=True, source=0, user_id=1),
        ],
    }


def intercom():
    customer = {"type": "user", "id": "c1", "email": EMAIL}

    def part(minute, kind, body, author="admin"):
        author = customer if author == "user" else {"type": author, "id": "2", "name": "Support"}
        return {
            "part_type": kind,
            "body": body,
            "created_at": EPOCH + 60 * minute,
            "author": author,
        }

    parts = [
        part(1, "comment", "<p>secret greeting</p>", "bot"),
        part(1, "comment", "<p>secret greeting</p>")
        | {"author": {"type": "admin", "id": "3", "email": "operator+ab12@intercom.io"}},
        part(2, "note", "<p>secret note</p>"),
        part(2, "note_and_reopen", "<p>secret note</p>"),
        part(3, "assignment", f"<p>{REPLIED}</p>"),
        part(4, "a_new_kind", "<p>secret, perhaps</p>"),
        part(5, "comment", f"<p>{THANKED}</p>", "user"),
        part(6, "close", None),
    ]
    return {
        "type": "conversation",
        "id": "7",
        "created_at": EPOCH,
        "source": {"subject": "<p>My order</p>", "body": AS_HTML, "author": customer},
        "conversation_parts": {"type": "conversation_part.list", "conversation_parts": parts},
    }


def chatwoot(types=(0, 1, 2, 3)):
    def message(minute, kind, content, private=False, **more):
        return {
            "conversation_id": 7,
            "content": content,
            "message_type": types[kind],
            "private": private,
            "created_at": EPOCH + 60 * minute,
            **more,
        }

    return {
        "id": 7,
        "created_at": EPOCH,
        "meta": {"sender": {"id": 1, "email": EMAIL}},
        "messages": [
            message(0, 0, ASKED),
            message(1, 3, "secret greeting"),
            message(1, 2, "secret assignment"),
            message(2, 1, "secret note", private=True),
            message(2, 1, "secret bot", sender={"type": "agent_bot"}),
            message(3, 1, REPLIED, sender={"type": "user", "name": "Support"}),
            message(5, 0, THANKED),
        ],
    }


def help_scout():
    def thread(minute, kind, body, state="published"):
        by = {"type": "customer" if kind == "customer" else "user", "first": "Support"}
        return {
            "type": kind,
            "state": state,
            "body": body,
            "createdAt": at(minute),
            "createdBy": by,
        }

    threads = [
        thread(3, "customer", THANKED),
        thread(3, "message", REPLIED),
        thread(2, "message", "secret draft", "draft"),
        thread(2, "message", "secret, hidden", "hidden"),
        thread(1, "note", "secret note"),
        thread(1, "lineitem", "secret assignment"),
        thread(0, "customer", AS_HTML),
    ]
    return {
        "id": 7,
        "subject": "My order",
        "threads": 3,
        "createdAt": OPENED,
        "primaryCustomer": {"id": 1, "email": EMAIL},
        "_embedded": {"threads": threads},
    }


def _xml(tag, **children):
    inner = "".join(f"<{k}>{v}</{k}>".replace("_", "-") for k, v in children.items())
    return f"<{tag}>{inner}</{tag}>"


def _document(root, inner):
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<{root} type="array">\n{inner}\n</{root}>'


_ESCAPED = ASKED.replace("&", "&amp;")
USERS_XML = _document("users", _xml("user", id=1, email=EMAIL) + _xml("user", id=2, name="Support"))


def zendesk_xml():
    said = [(1, "true", _ESCAPED), (2, "false", "secret"), (2, "true", f"{REPLIED}\x0b&#27;")]
    comments = "".join(
        _xml("comment", author_id=author, is_public=public, value=text, created_at=OPENED)
        for author, public, text in [*said, (1, "true", THANKED)]
    )
    opened = "2019-03-04T02:00:00-08:00"
    ticket = _xml("ticket", nice_id=7, requester_id=1, created_at=opened, comments=comments)
    return _document("tickets", ticket)


def freshdesk_xml():
    said = [(2, "true", "secret"), (2, "false", REPLIED), (1, "false", THANKED)]
    notes = "".join(
        _xml("helpdesk-note", user_id=by, private=private, body_html=f"<![CDATA[<p>{text}</p>]]>")
        for by, private, text in said
    )
    about = {"id": 9000, "display_id": 7, "requester_id": 1, "created_at": OPENED}
    ticket = _xml("helpdesk-ticket", **about, description=_ESCAPED, notes=notes)
    return _document("helpdesk-tickets", ticket)


def lines(*records):
    return "".join(json.dumps(each) + "\n" for each in records)


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()
