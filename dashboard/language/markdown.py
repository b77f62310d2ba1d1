"""Renders a model's Markdown as HTML that can run nothing and load nothing."""

import re
from collections.abc import Sequence
from typing import Any

import nh3
from django.utils.html import escape
from django.utils.safestring import SafeString
from markdown_it import MarkdownIt
from markdown_it.token import Token

# Splits what `render` returns, in which `<` and `>` only ever delimit tags.
TAG = re.compile(r"(<[^>]*>)")
_TAGS = {
    *("p", "br", "hr", "blockquote", "pre", "code", "em", "strong", "s", "a"),
    *("ul", "ol", "li", "h1", "h2", "h3", "h4", "h5", "h6"),
    *("table", "thead", "tbody", "tr", "th", "td"),
}


def _image_as_link(_renderer: Any, tokens: Sequence[Token], index: int, *_: Any) -> str:
    # Loading it would tell the image's host who reads the conversation, and whatever is in its URL.
    image = tokens[index]
    return f'<a href="{escape(image.attrs["src"])}">Image: {escape(image.content or "link")}</a>'


_parser = MarkdownIt("commonmark", {"html": False, "breaks": True})
_parser.enable(["table", "strikethrough"])
_parser.add_render_rule("image", _image_as_link)
_cleaner = nh3.Cleaner(
    tags=_TAGS,
    attributes={"a": {"href"}, "ol": {"start"}},
    url_schemes={"http", "https", "mailto"},
    link_rel="noopener noreferrer nofollow",
    set_tag_attribute_values={"a": {"target": "_blank"}},
)


def render(text: str) -> SafeString:
    return SafeString(_cleaner.clean(_parser.render(text)))
