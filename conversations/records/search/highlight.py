import html
from collections import deque
from collections.abc import Iterator

from django.utils.html import escape
from django.utils.safestring import SafeString

from conversations.records.search.index import MAX_CHARACTERS
from conversations.records.search.query import Search
from dashboard.language.markdown import TAG
from dashboard.language.plain import JOINER, without_marks
from dashboard.language.writing import between_characters

_LEAD, _LENGTH = 30, 160


def in_text(text: str, search: Search | None = None) -> SafeString:
    return SafeString("".join(_marked([text], search)))


def in_html(markup: SafeString, search: Search | None) -> SafeString:
    if not search:
        return markup
    pieces = TAG.split(markup)
    pieces[::2] = _marked([html.unescape(text) for text in pieces[::2]], search)
    return SafeString("".join(pieces))


def _marked(texts: list[str], search: Search | None) -> Iterator[str]:
    """A phrase may run across tags and a mark may not, so each text takes its share of it."""
    whole = JOINER.join(texts)
    spans = deque(search.spans(whole[:MAX_CHARACTERS]) if search else ())
    position = 0
    for text in texts:
        pieces, last = [], position + len(text)
        while spans and spans[0][0] < last:
            start, end = spans.popleft()
            if end > last:
                spans.appendleft((last + len(JOINER), end))
            if whole[start : min(end, last)].strip():
                before, match = whole[position:start], whole[start : min(end, last)]
                pieces += [escape(before), f"<mark>{escape(match)}</mark>"]
                position = min(end, last)
        yield "".join([*pieces, escape(whole[position:last])])
        position = last + len(JOINER)


def snippet(text: str, search: Search) -> SafeString:
    """Without Markdown's marks, unless the match is in one."""
    if span := next(search.spans(shown := without_marks(text)), None):
        text = shown
    first = (span or next(search.spans(text), (0, 0)))[0]
    start = between_characters(text, max(0, first - _LEAD))
    if start and (space := text.find(" ", start, first)) >= 0:
        start = space + 1
    end = between_characters(text, start + _LENGTH)
    return in_text(("…" if start else "") + text[start:end], search)
