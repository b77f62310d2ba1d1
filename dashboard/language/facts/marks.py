"""Draws an answer's unsourced facts into its sanitised HTML."""

import html
import re
from collections import deque
from collections.abc import Collection, Iterator

from django.utils.html import escape
from django.utils.safestring import SafeString

from dashboard.language.facts.matching import claims_in
from dashboard.language.markdown import TAG

_MARK = '<span class="unsourced" title="In nothing that the model was given">{}</span>'
_ADDRESS = re.compile(r'<a (?:[^>]* )?(?:href|title)="([^"]*)"')


def draw(markup: SafeString, values: Collection[str] | None) -> SafeString:
    """Only text is marked, and no mark crosses a tag. For a link's address, its words are."""
    if not values:
        return markup
    pieces = TAG.split(markup)
    texts = [html.unescape(text) for text in pieces[::2]]
    spans, position = deque(_spans(texts, pieces[1::2], set(values))), 0
    whole = "".join(texts)
    for number, text in enumerate(texts):
        drawn, last = [], position + len(text)
        while spans and spans[0][0] < last:
            start, end = spans.popleft()
            if end > last:
                spans.appendleft((last, end))
            start, end = max(start, position), min(end, last)
            if start < end:
                drawn += [escape(whole[position:start]), _MARK.format(escape(whole[start:end]))]
                position = end
        pieces[2 * number] = "".join([*drawn, escape(whole[position:last])])
        position = last
    return SafeString("".join(pieces))


def _spans(texts: list[str], tags: list[str], values: set[str]) -> list[tuple[int, int]]:
    """In the texts put together. Read as the answer was, so that the 5 in 15 is left alone."""
    spans = [*_found("".join(texts), values)]
    position, link = 0, None
    for text, tag in zip(texts, tags, strict=False):
        position += len(text)
        if address := _ADDRESS.match(tag):
            link = position if any(_found(f"]({html.unescape(address[1])})", values)) else None
        elif tag == "</a>" and link is not None:
            spans.append((link, position))
    # A mark within a marked link comes after it, and is passed over.
    return sorted(spans, key=lambda span: (span[0], -span[1]))


def _found(text: str, values: set[str]) -> Iterator[tuple[int, int]]:
    return ((f.start, f.end) for f in claims_in(text) if text[f.start : f.end] in values)
