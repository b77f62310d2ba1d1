"""The numbers of clauses, headings and items, which Word and browsers work out as they draw."""

import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agents.knowledge import readers
from agents.knowledge.readers import archives, html

pytestmark = pytest.mark.database_independent
W = 'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main"'


def tags(**values):
    return "".join(f'<w:{name} w:val="{value}"/>' for name, value in values.items())


def level(depth, pattern, numerals="decimal", start=1, **more):
    inside = tags(start=start, numFmt=numerals, **more, lvlText=pattern)
    return f'<w:lvl w:ilvl="{depth}">{inside}</w:lvl>'


def definition(*levels, key=1):
    return (
        f'<w:abstractNum w:abstractNumId="{key}">{"".join(levels)}</w:abstractNum>{use(key, key)}'
    )


def use(list_id, key=1, inside=""):
    return f'<w:num w:numId="{list_id}">{tags(abstractNumId=key)}{inside}</w:num>'


def paragraph(text, properties=""):
    return f"<w:p><w:pPr>{properties}</w:pPr><w:r><w:t>{text}</w:t></w:r></w:p>"


def item(text, depth=0, list_id=1, more=""):
    return paragraph(text, f"<w:numPr>{tags(ilvl=depth, numId=list_id)}</w:numPr>{more}")


def style(name, inside):
    return f'<w:style w:type="paragraph" w:styleId="{name}">{tags(name=name)}{inside}</w:style>'


def lines(numbering, *body, styles=""):
    parts = {
        "[Content_Types].xml": "<Types/>",
        "word/document.xml": f"<w:document {W}><w:body>{''.join(body)}</w:body></w:document>",
        "word/numbering.xml": f"<w:numbering {W}>{numbering}</w:numbering>",
        "word/styles.xml": f"<w:styles {W}>{styles}</w:styles>",
    }
    file = io.BytesIO(archives.packed(parts).getvalue())
    content = next(readers.read("terms.docx", file))[1]["content"]
    return [line.strip() for line in content.split("\n") if line]


LEGAL = definition(
    level(0, "%1.", start=7),
    level(1, "%1.%2"),
    level(2, "(%3)", "lowerLetter"),
    level(3, "(%4)", "lowerRoman"),
)


def test_a_clause_has_its_full_reference_even_after_a_paragraph_between():
    body = [item("Refunds"), item("When", 1), item("How", 1), item("Card", 2), paragraph("Or:")]
    body += [item("Cash", 2), item("Coins", 3), item("Law"), item("Courts", 1)]

    assert lines(LEGAL, *body) == [
        *("7. Refunds", "7.1 When", "7.2 How", "7.2(a) Card", "Or:", "7.2(b) Cash"),
        *("7.2(b)(i) Coins", "8. Law", "8.1 Courts"),
    ]


def test_headings_take_their_numbers_from_their_styles():
    numbering = definition(
        level(0, "Article %1", "upperRoman", start=4, pStyle="Heading1"),
        level(1, "%1.%2", "decimalZero", pStyle="Heading2", isLgl=1),
    )
    listed = f"<w:pPr><w:numPr>{tags(numId=1)}</w:numPr></w:pPr>"
    styles = style("Heading1", listed) + style("Heading2", tags(basedOn="Heading1"))
    first, second = tags(pStyle="Heading1"), tags(pStyle="Heading2")
    unnumbered = first + f"<w:numPr>{tags(numId=0)}</w:numPr>"
    body = [paragraph("Preface", unnumbered), paragraph("Fees", first), paragraph("Due", second)]

    assert lines(numbering, *body, styles=styles) == [
        "# Preface",
        "# Article IV Fees",
        "## 4.01 Due",
    ]


def test_lists_go_on_or_start_again_as_the_document_says():
    again = f'<w:lvlOverride w:ilvl="0">{tags(startOverride=1)}</w:lvlOverride>'
    numbering = definition(
        level(0, "第%1条", "japaneseCounting", start=20), level(1, "•", "bullet")
    )
    body = [item("A"), item("Dot", 1), item("B", list_id=2), item("C", list_id=3)]
    body += [item("", list_id=3, more="<w:rPr><w:del/></w:rPr>"), item("D", list_id=3)]

    assert lines(numbering + use(2) + use(3, inside=again), *body) == [
        *("第二十条 A", "- Dot", "第二十一条 B", "第一条 C", "第二条 D")
    ]


def test_a_clause_in_a_table_keeps_its_number():
    cells = f"<w:tc>{item('Term', 1)}</w:tc><w:tc>{paragraph('A year')}</w:tc>"

    assert "| 7.2 Term | A year |" in lines(LEGAL, f"<w:tbl>{f'<w:tr>{cells}</w:tr>' * 2}</w:tbl>")


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 8), min_size=1, max_size=12))
def test_outline_numbers_only_ever_rise_and_have_a_part_for_each_level(depths):
    outline = (level(at, ".".join(f"%{n + 1}" for n in range(at + 1))) for at in range(9))

    read = lines(definition(*outline), *(item("Text", depth) for depth in depths))

    numbers = [tuple(map(int, line.removesuffix(" Text").split("."))) for line in read]
    assert [len(number) - 1 for number in numbers] == depths
    assert numbers == sorted(set(numbers))


@pytest.mark.parametrize(
    ("source", "text"),
    [
        ("<ol type=a><li>A<li value=27>B</ol>", "a. A\naa. B"),
        ("<ol type=I start=9><li>A<li>B</ol>", "IX. A\nX. B"),
        ("<ol reversed><li>A<li>B</ol>", "2. A\n1. B"),
    ],
)
def test_a_web_page_counts_its_items_as_a_browser_does(source, text):
    assert html.as_text(source) == text
