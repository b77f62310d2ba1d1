"""Parses Markdown as models write it, where that differs from CommonMark."""

import re
from collections.abc import Callable

import regex
from linkify_it import LinkifyIt
from linkify_it.main import Match
from markdown_it import MarkdownIt
from markdown_it.rules_block import StateBlock
from markdown_it.rules_inline import StateInline, emphasis, strikethrough

from dashboard.language.writing import RUN_TOGETHER

InlineRule = Callable[[StateInline, bool], bool]

_RUN_TOGETHER = regex.compile(rf"[{RUN_TOGETHER}\u3001-\u303f\uff01-\uff65]")
_ENDS_A_PHRASE = regex.compile(r"[\p{Terminal_Punctuation}%”»)]")
_BREAK = re.compile(r"<br ?/?>", re.IGNORECASE)
_MATH = re.compile(
    r"""\\\( (?:(?!\\\().)+? \\\)
      | \\\[ (?!(?:\d+|[A-Za-z]{2}[A-Za-z\ ]*)\\\]) (?:(?!\\\[).)+? \\\]  # not an escaped [1] or [note]
      | (?<!\$)\$\$ [^$*][^$]* \$\$(?!\$)
      | (?<![\w$])\$ (?=[A-Za-z\\({]) [^$\n`]* (?<![\s*])\$(?![\w$])  # not two prices""",
    re.VERBOSE | re.DOTALL | re.ASCII,
)
_MATH_FENCES = {"$$": "$$", "\\[": "\\]"}
_MAX_MATH_LINES = 60
# A space, a citation, a mark, or the next word in a language that puts no space before it.
_AFTER_ADDRESS = regex.compile(
    rf"\[\[|\*\*|[\s\u3000-\u3003\u3008-\u301f\uff01-\uff65،؛؟]|(?<=[A-Za-z0-9])[{RUN_TOGETHER}]"
)
_MAX_ADDRESS = 4000
_HOST = re.compile(r"[\w-]{1,63}\.[\w.-]{2,190}(?![\w.-])", re.ASCII)


def parser() -> MarkdownIt:
    """A new one, which its caller may add rules to."""
    markdown = MarkdownIt("commonmark", {"html": False, "breaks": True, "linkify": True})
    markdown.enable(["table", "strikethrough", "linkify"])
    markdown.linkify = _Addresses()
    inline = markdown.inline.ruler
    inline.at("emphasis", _as_meant(emphasis.tokenize))
    inline.at("strikethrough", _as_meant(strikethrough.tokenize))
    inline.before("escape", "math", _math)
    inline.before("autolink", "break", _break)
    markdown.block.ruler.before("table", "math", _math_block, {"alt": ["paragraph"]})
    return markdown


def _as_meant(rule: InlineRule) -> InlineRule:
    """CommonMark tells an opening mark from a closing one by the spaces around it.

    So it misses `**注意。**请`, which has none, and finds emphasis in `2*3*4`.
    """

    def corrected(state: StateInline, silent: bool) -> bool:
        start, known = state.pos, len(state.delimiters)
        if not rule(state, silent):
            return False
        marks = state.src[start : state.pos]
        before, after = state.src[start - 1 : start] or " ", state.src[state.pos :][:1] or " "
        around = before + after
        for delimiter in state.delimiters[known:] if marks[0] != "_" else ():
            if _RUN_TOGETHER.search(around):
                delimiter.open |= not after.isspace() and not _ENDS_A_PHRASE.match(after)
                delimiter.close |= not before.isspace() and before not in "(（「『【"
            elif around.isdigit() or (marks == "*" and around.isascii() and around.isalnum()):
                delimiter.open = delimiter.close = False
            elif len(marks) > 1 and _ENDS_A_PHRASE.match(before):
                delimiter.close = True
        return True

    return corrected


def _break(state: StateInline, silent: bool) -> bool:
    """A table's cell has no other way to hold two lines."""
    if not (found := _BREAK.match(state.src, state.pos, state.posMax)):
        return False
    if not silent:
        state.push("hardbreak", "br", 0)
    state.pos = found.end()
    return True


def _math(state: StateInline, silent: bool) -> bool:
    if not (found := _MATH.match(state.src, state.pos, state.posMax)):
        return False
    if not silent:
        state.push("code_inline", "code", 0).content = found[0]
    state.pos = found.end()
    return True


def _math_block(state: StateBlock, start: int, end: int, silent: bool) -> bool:
    """Its lines may begin with `-` or `=`, which would make a list or a heading."""

    def line(number: int) -> str:
        return state.src[state.bMarks[number] : state.eMarks[number]].strip()

    if not (closing := _MATH_FENCES.get(line(start))):
        return False
    for last in range(start + 1, min(end, start + _MAX_MATH_LINES)):
        if line(last).endswith(closing):
            if not silent:
                block = state.push("code_block", "code", 0)
                block.content = state.getLines(start, last + 1, state.blkIndent, True)
                state.line = last + 1
            return True
    return False


class _Addresses(LinkifyIt):
    """Finds what starts with `http://`, `https://` or `www.`. `setup.py` is no address."""

    def __init__(self) -> None:
        www = {"validate": self._after_www, "normalize": self._add_scheme}
        super().__init__({"ftp:": None, "//": None, "www.": www}, {"fuzzy_link": False})

    def _on_compile(self) -> None:
        """The library's hook. An address may follow Thai, kana, Han or Hangul with no space."""
        self.re["src_ZPCc"] += "|[\u0e00-\u0eff\u3040-\u9fff\uac00-\ud7a3]"

    def _after_www(self, text: str, position: int) -> int:
        if not _HOST.match(text, position):  # quick, for a model that repeats itself
            return 0
        return max(0, self.test_schema_at(f"//{text[position:]}", "https:", 0) - len("//"))

    def _add_scheme(self, match: Match) -> None:
        match.url = f"https://{match.url}"

    def match_at_start(self, text: str) -> object:
        return super().match_at_start(text[:_MAX_ADDRESS])

    def test_schema_at(self, text: str, name: str, position: int) -> int:
        text = text[position : position + _MAX_ADDRESS]
        return int(super().test_schema_at(_AFTER_ADDRESS.split(text, 1)[0], name, 0))
