import html
import json
import re

from hypothesis import given
from hypothesis import strategies as st

from dashboard.errors import Refusal
from dashboard.language import markdown, word_diff
from dashboard.language.text import clean, shorten
from dashboard.validation import parse_json

ANY_TEXT = st.text(st.characters() | st.characters(categories=["Cs"]) | st.just("\x00"))


@given(ANY_TEXT)
def test_clean_text_is_storable_and_stays_as_it_is(text):
    cleaned = clean(text)

    assert b"\x00" not in cleaned.encode()
    assert clean(cleaned) == cleaned


@given(st.text("ab 猫\n,", max_size=200))
def test_a_title_is_the_start_of_its_text_in_sixty_characters(text):
    title = shorten(text, 60)

    assert len(title) <= 60
    assert " ".join(text.split()).startswith(title.removesuffix("…"))


@given(st.binary() | st.dictionaries(ANY_TEXT, ANY_TEXT | st.floats()).map(json.dumps))
def test_any_body_is_refused_or_storable(raw):
    try:
        value = parse_json(raw)
    except Refusal:
        return
    assert b"\\u0000" not in json.dumps(
        value, ensure_ascii=False, allow_nan=False
    ).encode().replace(b"\\\\", b"")


@given(
    st.lists(
        st.sampled_from(
            [
                "<script>",
                "<img src=x onerror=a>",
                "![a](http://x/y)",
                "[a](javascript:b)",
                "`",
                "\n",
                '"',
                "[",
            ]
        )
    )
)
def test_markdown_can_run_nothing_and_load_nothing(pieces):
    assert not re.search(r'<(script|img)|href="javascript', markdown.render("".join(pieces)))


_MARKDOWN = st.lists(st.sampled_from(["a", "b", " ", "**", "\n", "- ", "<", "&amp;", "`"])).map(
    "".join
)


@given(_MARKDOWN, _MARKDOWN)
def test_marking_differences_changes_neither_rendered_text(before, after):
    rendered = markdown.render(before), markdown.render(after)

    marked = word_diff.compare_html(*rendered)

    unmarked = [re.sub("</?(ins|del)>", "", side) for side in marked]
    assert [*map(html.unescape, unmarked)] == [*map(html.unescape, rendered)]
    assert [side.count("<") for side in unmarked] == [side.count("<") for side in rendered]
