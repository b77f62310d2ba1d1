"""Decodes text by the charset that a server or a document declares, as a browser does.

Labels mean what the WHATWG Encoding standard says, which is often more than Python's codec of that
name holds: `ISO-8859-1` has the euro sign, and `gb2312` has all of Chinese.
"""

import codecs
import re
from contextlib import suppress

import webencodings

# How far into a document its declaration is looked for.
HEAD_BYTES = 4096
# The name of an error handler that reads what only browsers know, and refuses any other byte.
STRICT = "strict-as-browsers"
# The name of an error handler for UTF-8 with bytes pasted in from a Windows program.
WESTERN = "western"
_REPLACE = "replace-as-browsers"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WIDER = {"gbk": "gb18030", "iso2022_jp": "iso2022_jp_ext"}
# Real charsets that browsers lack. Python's other codecs, such as `unicode_escape`, are none.
_PYTHONS_OWN = re.compile(r"cp\d+|mac-\w+|utf-(16|32)(-[bl]e)?|(euc|iso2022|shift)_\w+|hz")
# A short text in one of these can be valid UTF-8 by chance.
_MULTIBYTE = re.compile(r"cp9\d\d|gb18030|big5hkscs|utf-(16|32).*|(euc|iso2022|shift)_\w+|hz")
# Servers send these for pages that they know nothing about.
_SERVER_DEFAULTS = {"iso-8859-1", "latin1", "us-ascii"}
_DECLARATION = re.compile(
    rb"""\A\s*<\?xml\s[^<>]*?encoding\s*=\s*["']([\w.:-]+)"""
    rb"""|<!--.*?(?:-->|\Z)"""
    rb"""|<meta\s[^<>]*?charset\s*=[\s"']*([\w.:-]+)""",
    re.IGNORECASE | re.DOTALL,
)


def decode(body: bytes, label: str | None = None) -> str:
    """The text of an HTTP body, whose Content-Type gave `label`. It never fails.

    A byte-order mark decides first, then the label, and then what HTML or XML declares itself.
    """
    label = (label or "").strip().lower()
    is_json = body[:HEAD_BYTES].lstrip().startswith((b"{", b"["))
    sent, own = codec_for(label), None if is_json else declared_in(body)
    if label in _SERVER_DEFAULTS and own not in {None, "utf-8"}:
        sent = None
    codec = marked_in(body) or _unless_utf8(body, sent or own)
    return body.decode(codec, _REPLACE) if codec else body.decode("utf-8", WESTERN)


def marked_in(head: bytes) -> str | None:
    """The codec that a byte-order mark names."""
    return next((codec for mark, codec in _MARKS if head.startswith(mark)), None)


def declared_in(head: bytes) -> str | None:
    """The codec that an XML declaration or a `meta` tag names."""
    for in_xml, in_html in _DECLARATION.findall(head[:HEAD_BYTES]):
        if codec := codec_for((in_xml or in_html).decode()):
            # A declaration that can be read as ASCII is not in UTF-16, whatever it says.
            return "utf-8" if codec.startswith("utf") else codec
    return None


def codec_for(label: str) -> str | None:
    """Python's name for the codec that reads a label's text. None if the label is unknown."""
    if not (label.isascii() and label.isprintable()):
        return None
    if codec := _in_browsers(label):
        return codec
    with suppress(LookupError):
        name = codecs.lookup(label).name
        codec = _in_browsers(name) or _in_browsers(name.replace("_", "-"))
        return codec or (name if _PYTHONS_OWN.fullmatch(name) else None)
    return None


def _in_browsers(label: str) -> str | None:
    encoding = webencodings.lookup(label)
    if encoding is None or encoding.name in {"replacement", "x-user-defined"}:
        return None
    name: str = encoding.codec_info.name
    return _WIDER.get(name, name)


def _unless_utf8(body: bytes, codec: str | None) -> str | None:
    """Servers often mislabel UTF-8, and text in another charset is hardly ever valid UTF-8."""
    try:
        text = body.decode()
        # What is valid by chance has none of UTF-8's longer sequences.
        if codec and _MULTIBYTE.fullmatch(codec) and not re.search("[^\0-\u07ff]", text):
            with suppress(UnicodeError):
                body.decode(codec, STRICT)
                return codec
    except UnicodeError:
        return codec
    return "utf-8"


def _as_browsers(error: UnicodeError) -> tuple[str, int]:
    """Browsers also read the characters that Windows added to the East Asian charsets."""
    assert isinstance(error, UnicodeDecodeError)
    pair = bytes(error.object[error.start : error.start + 2])
    with suppress(ValueError):
        if error.encoding == "gb18030" and pair[0] == 0x80:
            return "€", error.start + 1
        if error.encoding.startswith("big5"):
            return pair.decode("cp950"), error.start + 2
        if error.encoding == "euc_jp":
            return _japanese(pair, first=0xA1), error.start + 2
        if error.encoding == "iso2022_jp_ext":
            return _japanese(pair, first=0x21), error.start + 2
    raise error


def _japanese(pair: bytes, first: int) -> str:
    """The character in the same row and cell of Windows' Shift JIS."""
    row, cell = (byte - first for byte in pair)
    if not (0 <= row < 94 and 0 <= cell < 94):
        raise ValueError(pair)
    lead, trail = divmod(row * 94 + cell, 188)
    shifted = [lead + (0x81 if lead < 0x1F else 0xC1), trail + (0x40 if trail < 0x3F else 0x41)]
    return bytes(shifted).decode("cp932")


def _or_replaced(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    try:
        return _as_browsers(error)
    except UnicodeError:
        return "\ufffd", error.end


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return bytes(error.object[error.start : error.end]).decode("cp1252", "replace"), error.end


codecs.register_error(STRICT, _as_browsers)
codecs.register_error(WESTERN, _as_western)
codecs.register_error(_REPLACE, _or_replaced)
