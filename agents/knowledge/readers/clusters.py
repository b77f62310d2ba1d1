"""Groups of glyphs for which a PDF states the text, as browsers and LibreOffice do for Arabic.

PDFium gives all the letters of such a group the ink of its first glyph as their place. That glyph is
often a vowel mark or a narrow letter, which leaves gaps that look like spaces.
"""

import ctypes
import unicodedata
from collections import defaultdict
from typing import Any, NamedTuple

from pypdfium2 import raw

from agents.knowledge.readers.layout import RIGHT_TO_LEFT

# A longer text stands for words or lines, and not for one letter with its marks.
_MAX_BYTES = 24


class Cluster(NamedTuple):
    text: str
    left: float
    right: float
    # Its baseline, downwards.
    y: float


def on(page: Any) -> dict[int, Cluster]:
    """The page's clusters of Arabic and Hebrew, by each object that draws a part of one."""
    groups = defaultdict(list)
    for index in range(raw.FPDFPage_CountObjects(page)):
        drawn = raw.FPDFPage_GetObject(page, index)
        if raw.FPDFPageObj_GetType(drawn) == raw.FPDF_PAGEOBJ_TEXT:
            for depth in range(raw.FPDFPageObj_CountMarks(drawn)):
                mark = raw.FPDFPageObj_GetMark(drawn, depth)
                if RIGHT_TO_LEFT.search(text := _stated_text(mark)):
                    groups[_address(mark), text].append(drawn)
    found: dict[int, Cluster] = {}
    for (_, text), group in groups.items():
        found |= dict.fromkeys(map(_address, group), _cluster(text, group))
    return found


def drawing(text_page: Any, index: int) -> int:
    """The key, in what `on` gives, of the object that draws a letter."""
    return _address(raw.FPDFText_GetTextObject(text_page, index))


def _address(pointer: Any) -> int:
    return ctypes.cast(pointer, ctypes.c_void_p).value or 0


def _stated_text(mark: Any) -> str:
    buffer, size = (ctypes.c_ubyte * _MAX_BYTES)(), ctypes.c_ulong()
    given = raw.FPDFPageObjMark_GetParamBlobValue(mark, b"ActualText", buffer, _MAX_BYTES, size)
    stated = bytes(buffer)[: size.value] if given and size.value <= _MAX_BYTES else b""
    text = stated.decode("utf-16", "ignore") if stated.startswith(b"\xfe\xff") else ""
    # A letter may be stated as the shape that it has in its place in the word.
    return "".join(unicodedata.normalize("NFKC", each) for each in text if each >= " ")


def _cluster(text: str, group: list[Any]) -> Cluster:
    """Marks are drawn before their letter, so the last object stands on the baseline."""
    left, bottom, right, top = (ctypes.c_float() for _ in range(4))
    matrix, edges = raw.FS_MATRIX(), []
    for drawn in group:
        raw.FPDFPageObj_GetBounds(drawn, left, bottom, right, top)
        edges.append(right.value)
    raw.FPDFPageObj_GetMatrix(group[-1], matrix)
    return Cluster(text, matrix.e, max(matrix.e, *edges), -matrix.f)
