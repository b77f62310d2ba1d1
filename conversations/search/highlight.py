import html

from django.utils.html import escape
from django.utils.safestring import SafeString

from conversations.search.index import MAX_CHARACTERS
from conversations.search.query import Search
from dashboard.language.markdown import TAG

_LEAD, _LENGTH = 30, 160


def in_text(text: str, search: Search | None = None) -> SafeString:
    pieces, position = [], 0
    for start, end in search.spans(text[:MAX_CHARACTERS]) if search else ():
        pieces += [escape(text[position:start]), f"<mark>{escape(text[start:end])}</mark>"]
        position = end
    return SafeString("".join([*pieces, escape(text[position:])]))


def in_html(markup: SafeString, search: Search | None) -> SafeString:
    if not search:
        return markup
    pieces = TAG.split(markup)
    pieces[::2] = [in_text(html.unescape(text), search) for text in pieces[::2]]
    return SafeString("".join(pieces))


def snippet(text: str, search: Search) -> SafeString:
    first = next(search.spans(text), (0, 0))[0]
    start = max(0, first - _LEAD)
    if start and (space := text.find(" ", start, first)) >= 0:
        start = space + 1
    return in_text(("…" if start else "") + text[start : start + _LENGTH], search)
