"""Reads in a provider's refusal what a request in another form could mend."""

import re
from enum import Enum, auto


class Complaint(Enum):
    TOO_LONG = auto()
    SYSTEM_ROLE = auto()
    ROLES = auto()
    CALL_IDS = auto()
    REASONING = auto()
    # Something in the request, and it does not say what.
    CONTENT = auto()
    TOOLS = auto()


_WORDS = {
    # Ollama, vLLM and llama.cpp
    Complaint.TOOLS: r"does not support tools|--enable-auto-tool-choice|tools param requires",
    Complaint.TOO_LONG: (
        r"context[ _](length|window|size)|maximum (prompt|model) length|max_model_len"
        r"|(prompt|input) is too long|too many (input )?tokens|input token count"
        r"|tokens \+ `max_new_tokens`"
    ),
    Complaint.SYSTEM_ROLE: r"system role not supported|developer instruction is not enabled",
    Complaint.CALL_IDS: r"tool[ _]call[ _]ids?\b.{0,200}(length|long)",
    Complaint.ROLES: (
        r"roles must alternate|only user,? (and|system and) assistant roles"
        r"|unexpected role .{0,2}(user|tool)"
    ),
    Complaint.REASONING: (
        r"reasoning_(content|details)|thought_?signature|thinking`? block|expected `thinking"
    ),
}
_WINDOW = re.compile(
    r"(?:maximum (?:context|prompt|model) length (?:is|of)|context (?:window|size|length) (?:of|is)"
    r"(?: only)?|context size|tokens allowed|n_ctx\W{0,2}:|must be <=) \(?(\d{2,9})"
    r"|(\d{2,9}) maximum"
)


def complaint_in(refusal: str) -> Complaint | None:
    said = refusal.lower()
    return next((complaint for complaint, words in _WORDS.items() if re.search(words, said)), None)


def window_in(refusal: str) -> int | None:
    found = _WINDOW.search(re.sub(r"(?<=\d),(?=\d{3})", "", refusal.lower()))
    return int(found[1] or found[2]) if found else None
