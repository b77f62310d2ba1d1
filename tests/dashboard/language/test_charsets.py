import codecs

import pytest
import webencodings
from hypothesis import given, settings
from hypothesis import strategies as st

from dashboard.language import charsets
from tests.support.charsets import LABELLED

pytestmark = pytest.mark.database_independent
CYRILLIC = "Размер".encode("cp1251")


@pytest.mark.parametrize(("label", "body", "text"), LABELLED)
def test_a_label_means_the_same_in_a_header_a_meta_tag_and_an_xml_declaration(label, body, text):
    assert charsets.decode(body, label) == text
    for declaration in (f"<META charset = '{label}'>", f'<?xml version="1.0" encoding="{label}"?>'):
        assert charsets.decode(declaration.encode() + body) == declaration + text


@pytest.mark.parametrize(
    ("body", "label", "ending"),
    [
        (codecs.BOM_UTF16_BE + "Größe".encode("utf-16-be"), "shift_jis", "Größe"),
        ("Size".encode("utf-16-le"), "utf-16", "Size"),
        ("Größe".encode(), "iso-8859-1", "Größe"),
        ("返品".encode(), "gb2312", "返品"),
        ("一".encode("gbk"), "gb2312", "一"),  # valid UTF-8 too
        (b"<meta charset=koi8-r>" + CYRILLIC, "windows-1251", "Размер"),
        (b"<meta charset=windows-1251>" + CYRILLIC, "iso-8859-1", "Размер"),
        (b"<!-- <meta charset=koi8-r> --><meta charset=cp1251>" + CYRILLIC, "", "Размер"),
        (b"<meta charset=utf-16>Size", "", "Size"),
        (b'["<meta charset=koi8-r>", "\xe9"]', "", 'é"]'),
        ("Größe ".encode() + b"\x80", "", "Größe €"),
        (rb"\u00e9", "unicode_escape", r"\u00e9"),
        (b"\xe9", "zlib", "é"),
    ],
)
def test_what_decides_when_the_signs_disagree(body, label, ending):
    assert charsets.decode(body, label).endswith(ending)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.binary(max_size=30), st.sampled_from(sorted(webencodings.LABELS)) | st.text(max_size=8))
def test_any_bytes_under_any_label_give_text_that_can_be_stored(body, label):
    text = charsets.decode(body, label)

    assert text.encode().decode() == text
