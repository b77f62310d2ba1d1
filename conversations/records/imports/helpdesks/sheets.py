"""A table with a question in each row, and perhaps its answer."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from typing import IO
from unicodedata import normalize

from agents.knowledge.readers import tables
from agents.knowledge.readers.rows import Entry, Row
from conversations.records.imports.helpdesks import tickets
from conversations.records.imports.helpdesks.tickets import BadRecord, Person, Ticket, truth, word
from dashboard.language.reading import UnreadableFile

# The likeliest come first.
_NAMES = {
    "question": "question, questions, q, frage, fragen, pregunta, domanda, pergunta, vraag, pytanie, "
    "fråga, spørgsmål, вопрос, 質問, 问题, query, inquiry, enquiry, request, message, description, "
    "body, instruction, prompt, input",
    "answer": "answer, answers, a, antwort, antworten, réponse, respuesta, risposta, resposta, "
    "antwoord, odpowiedź, svar, ответ, 回答, 答案, reply, response, solution, output, agent message",
    "subject": "subject, title, betreff, sujet, asunto, oggetto, assunto, onderwerp",
    "date": "created at, created, date, created time, created date, asked at, timestamp, datum, "
    "fecha, data",
    "email": "email, e mail, email address",
    "user": "user id, customer id, external id",
    "id": "id",
    "private": "private, internal, is private, is internal, privat, intern",
    "public": "public, is public",
}
# "Customer question" is a question, and "Internal reply" is no reply.
_QUALIFIERS = re.compile(r"^(customer|user|client|requester|contact|agent|our|ticket) | text$")
# As people and their spreadsheets write them. Whatever else such a cell says may mean "private".
_YES = {"y", "x", "ja", "oui", "sí", "si", "sim", "wahr", "vrai", "verdadero", "public"}
_NO = {"n", "nein", "nee", "non", "não", "falsch", "faux", "falso", "public", "-"}


def read(name: str, file: IO[bytes], encoding: str) -> Iterator[Row]:
    seen: Counter[bytes] = Counter()
    for place, entry in tables.read(name, file, encoding):
        if isinstance(entry, Entry):
            yield place, _ticket(entry, seen)
        elif isinstance(entry, ValueError):
            yield place, BadRecord(str(entry))


@lru_cache(maxsize=64)
def _roles(columns: tuple[str, ...]) -> dict[str, str]:
    plain = {
        " ".join(re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower())): name
        for name in reversed(columns)
    }
    known = {_QUALIFIERS.sub("", key): name for key, name in plain.items()} | plain
    roles = {
        role: found[0]
        for role, names in _NAMES.items()
        if (found := [known[name] for name in names.split(", ") if name in known])
    }
    if "question" not in roles and not {"subject", "answer"} <= roles.keys():
        raise UnreadableFile(
            "The table has no column of questions. Name one “Question” in its first row, and "
            "another “Answer”. A helpdesk's own CSV export has no messages: use its JSON or XML."
        )
    return roles


def _ticket(entry: Entry, seen: Counter[bytes]) -> Ticket | BadRecord:
    cells = {role: entry.get(name) for role, name in _roles(entry.table.columns).items()}
    subject, date = word(cells.get("subject")), cells.get("date")
    if not (question := tickets.body(None, cells.get("question"), subject)):
        return BadRecord("it has no question")
    customer = Person(external_id=word(cells.get("user")), email=word(cells.get("email")))
    ticket = Ticket("Table", "", subject, tickets.moment(date), customer, id_is_digest=True)
    if not (_allows(cells.get("private"), False, _NO) and _allows(cells.get("public"), True, _YES)):
        ticket.skipped.append(tickets.NOTE)
        return ticket
    if date and not ticket.opened_at:
        ticket.skipped.append("unclear date")
    answer = tickets.body(None, cells.get("answer"))
    ticket.add(question, None, by_customer=True)
    ticket.add(answer, None, by_customer=False)
    # Two tables may both number their rows from 1, and two customers may ask in the same words.
    parts = (word(cells.get("id")), question, answer, customer.external_id, customer.email)
    digest = hashlib.sha256(normalize("NFKC", "\0".join(parts)).encode(errors="replace")).digest()[
        :12
    ]
    seen[digest] += 1
    ticket.id = f"{digest.hex()}-{seen[digest]}"
    return ticket


def _allows(cell: object, meant: bool, spellings: set[str]) -> bool:
    """Whether it is empty, or plainly says what is `meant`."""
    said = truth(cell)
    return word(cell).lower() in {"", *spellings} if said is None else said is meant
