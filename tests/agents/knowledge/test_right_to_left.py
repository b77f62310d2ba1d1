"""Arabic and Hebrew, drawn in the ways that browsers and word processors draw them in a PDF."""

import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agents.knowledge import readers

pytestmark = pytest.mark.database_independent
# Glyphs of Helvetica stand in for the letters. These are of one width, and `i` is narrow.
WIDE, WIDTH = "023456789abdeghnopqu", 6.672


def read(glyphs, stated=False):
    """`glyphs` are their texts, from left to right. With `stated`, as a browser marks them."""
    codes = dict(zip(sorted(set(glyphs) - {" "}), WIDE, strict=False))
    drawn, x = "", 100.0
    for text in glyphs:
        shown = f"1 0 0 1 {x} 700 Tm ({codes.get(text, ' ')}) Tj "
        if stated and not text.isascii():
            mark = f"1 0 0 1 {x + 2} 703 Tm (i) Tj " if "\u064e" in text else ""
            shown = f"/Span <</ActualText <FEFF{utf16(text)}>>> BDC {mark}{shown}EMC "
        drawn += shown
        x += WIDTH / 2 if text == " " else WIDTH
    pairs = " ".join(f"<{ord(code):02x}> <{utf16(text)}>" for text, code in codes.items())
    streams = [f"BT /F 12 Tf {drawn}ET", f"{len(codes)} beginbfchar {pairs} endbfchar"]
    objects = [
        "<</Type/Catalog/Pages 2 0 R>>",
        "<</Type/Pages/Kids[3 0 R]/Count 1>>",
        "<</Type/Page/Parent 2 0 R/MediaBox[0 0 800 800]/Contents 4 0 R/Resources"
        "<</Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica/ToUnicode 5 0 R>>>>>>>>",
        *(f"<</Length {len(stream)}>>stream\n{stream}\nendstream" for stream in streams),
    ]
    body = "".join(f"{number} 0 obj\n{each}\nendobj\n" for number, each in enumerate(objects, 1))
    file = io.BytesIO(f"%PDF-1.4\n{body}trailer<</Size 6/Root 1 0 R>>\n%%EOF".encode())
    return next(readers.read("a.pdf", file))[1]["content"]


def utf16(text):
    return text.encode("utf-16-be").hex()


@pytest.mark.parametrize("stated", [False, True])
@pytest.mark.parametrize(
    ("glyphs", "text"),
    [
        (["م", "لا", "س", " ", "في"], "في سلام"),
        ([*"نم a@b.c ىلع لصتا"], "اتصل على a@b.c من"),
        ([*"ةبيرض (%15) رعس"], "سعر (15%) ضريبة"),
        (
            ["ك", "\r", "ن", "ك", "ـ", "م", "ي"],
            "يمكنك",
        ),  # justified, by strokes with and without a name
        ([*"Press ظفح then"], "Press حفظ then"),
    ],
)
def test_words_ligatures_numbers_and_addresses_read_in_order(glyphs, text, stated):
    assert read(glyphs, stated) == text


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.lists(st.sampled_from([*"بتسمو", "لا", "كَ", "رَ"]), min_size=1, max_size=5), min_size=1, max_size=5))  # fmt: skip
def test_a_space_stands_between_words_and_never_inside_one(words):
    glyphs = [glyph for word in words for glyph in [" ", *word]][:0:-1]

    assert read(glyphs, stated=True) == " ".join(map("".join, words))
