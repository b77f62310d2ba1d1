"""Renders a model's Markdown as HTML that can run nothing and load nothing."""

import re
from collections.abc import Sequence
from functools import cache
from typing import Any

import nh3
import regex
from django.utils.html import escape
from django.utils.safestring import SafeString
from markdown_it import MarkdownIt
from markdown_it.rules_core import StateCore
from markdown_it.token import Token

from dashboard.language import dialect

# Splits what `render` returns, in which `<` and `>` only ever delimit tags.
TAG = re.compile(r"(<[^>]*>)")
_BLOCKS = {"p", "blockquote", "ul", "ol", "table", "h1", "h2", "h3", "h4", "h5", "h6"}
_ABSOLUTE = re.compile(r"https?://[^/]|mailto:", re.IGNORECASE)
_RIGHT_TO_LEFT = regex.compile(r"[\p{Bidi_Class=R}\p{Bidi_Class=AL}]")
_WORD = regex.compile(r"\p{L}\S*")
# Seven digits or more, in groups, or a short number that is dialled with a star.
_PHONE = re.compile(
    r"(?<![\dA-Za-z])(?:(?:\(\+?(?=\d{1,5}\))|\+ ?)?\d"
    r"(?:(?:[ .\u00a0\u2011\u2013-]| ?\(|\)[ -]?)?\d){6,40}|\*\d{3,5})"
)
# A fence that has anything after it does not close its block.
_CITED_FENCE = re.compile(
    r"^([ \t>]*+)(`{3,}+|~{3,}+)[ \t]*+((?:\[\[\d{1,6}\]\][ \t,.]*+)++)$", re.MULTILINE
)

_cleaner = nh3.Cleaner(
    tags={*_BLOCKS, "br", "hr", "pre", "code", "em", "strong", "s", "a", "li", "bdi"}
    | {"thead", "tbody", "tr", "th", "td"},
    attributes={
        "*": {"dir"},
        "a": {"href", "title"},
        "ol": {"start"},
        "th": {"align"},
        "td": {"align"},
    },
    url_schemes={"http", "https", "mailto"},
    link_rel="noopener noreferrer nofollow",
    set_tag_attribute_values={
        "a": {"target": "_blank"},
        "pre": {"dir": "ltr"},
        "code": {"dir": "ltr"},
        "table": {"tabindex": "0"},  # so that a keyboard can scroll it
    },
)


def render(text: str) -> SafeString:
    return SafeString(_cleaner.clean(_parser().render(text)))


def with_numbers_isolated(text: str) -> SafeString:
    """Plain text as HTML, in which a phone number keeps its order among right-to-left words."""
    return SafeString(_isolated(text)) if _RIGHT_TO_LEFT.search(text) else escape(text)


def _isolated(text: str) -> str:
    return _PHONE.sub(r'<bdi dir="ltr">\g<0></bdi>', escape(text))


@cache
def _parser() -> MarkdownIt:
    parser = dialect.parser()
    parser.core.ruler.after("normalize", "fences", _free_fences)
    parser.core.ruler.push("direction", _set_directions)
    parser.add_render_rule("text", _text)
    parser.add_render_rule("link_open", _link)
    parser.add_render_rule("image", _image_as_link)
    parser.add_render_rule("th_open", _cell)
    parser.add_render_rule("td_open", _cell)
    return parser


def _free_fences(state: StateCore) -> None:
    state.src = _CITED_FENCE.sub(r"\1\2\n\1\3", state.src)


def _text(_renderer: Any, tokens: Sequence[Token], index: int, _options: Any, env: Any) -> str:
    text = tokens[index].content
    return _isolated(text) if env.get("right_to_left") else escape(text)


def _set_directions(state: StateCore) -> None:
    """By its words: a browser goes by the first letter, which may be that of a product's name."""
    if not _RIGHT_TO_LEFT.search(state.src):
        return
    state.env["right_to_left"] = True
    words: list[str] = []
    for token in state.tokens:
        if token.level == 0 and token.nesting == 1:
            block, words = token, []
        for child in token.children or ():
            words += _WORD.findall(child.content) if child.type == "text" else ()
        if token.level == 0 and token.nesting == -1 and words:
            leftward = sum(bool(_RIGHT_TO_LEFT.match(word)) for word in words)
            block.attrs["dir"] = "rtl" if leftward >= len(words) / 4 else "ltr"


def _opening(address: str) -> str:
    """An address with no host is on the user's site and not on ours, so it is only named."""
    if address.startswith(("//", "www.")):
        address = f"https://{address.removeprefix('//')}"
    return f'<a {"href" if _ABSOLUTE.match(address) else "title"}="{escape(address)}">'


def _link(_renderer: Any, tokens: Sequence[Token], index: int, *_: Any) -> str:
    return _opening(str(tokens[index].attrs["href"]))


def _image_as_link(_renderer: Any, tokens: Sequence[Token], index: int, *_: Any) -> str:
    # Loading it would tell the image's host who reads the conversation, and whatever is in its URL.
    image = tokens[index]
    return f"{_opening(str(image.attrs['src']))}Image: {escape(image.content or 'link')}</a>"


def _cell(_renderer: Any, tokens: Sequence[Token], index: int, *_: Any) -> str:
    # The pages' security policy allows no `style`.
    cell = tokens[index]
    side = str(cell.attrs.get("style", "")).removeprefix("text-align:")
    return f'<{cell.tag} align="{side}">' if side in {"center", "right"} else f"<{cell.tag}>"
