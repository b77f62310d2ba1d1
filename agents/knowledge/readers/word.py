"""A Word document as Markdown, with tracked changes accepted and no comments or hidden text."""

import re
from typing import IO, Any

import mammoth
from lxml import etree

from agents.knowledge.readers import archives, clauses, html, markup
from dashboard.language.reading import UnreadableFile

_STYLES = """
p[style-name='Title'] => h1:fresh
p[style-name='Quote'] => blockquote > p:fresh
p[style-name='Source Code'] => pre:separator('\\n')
p[style-name='HTML Preformatted'] => pre:separator('\\n')
p[style-name='Code'] => pre:separator('\\n')
p[style-name^='toc '] => !
"""
_NAMES = {"w": "http://schemas.openxmlformats.org/wordprocessingml/2006/main"}
_HIDDEN = "//w:r[w:rPr/w:vanish[not(@w:val='0' or @w:val='false' or @w:val='off')]]"
# Unicode sets these aside for a program's own use, so no document has them.
_OPEN, _CLOSE = "\ufdd0", "\ufdd1"
_NUMBER = f'{_OPEN}([^<"{_OPEN}{_CLOSE}]*){_CLOSE}'
# mammoth holds about a kilobyte for each.
_MAX_TAGS = 1_000_000


def read(file: IO[bytes]) -> tuple[str, str]:
    """Its stated title, and its text."""
    parts = archives.xml_parts(file)
    if sum(part.count(b"<") for part in parts.values()) > _MAX_TAGS:
        raise UnreadableFile("The document is too long to read at once. Split it into parts.")
    parser = etree.XMLParser(resolve_entities=False)
    numbering, styles = (_part(parts, kind, parser) for kind in ("numbering", "styles"))
    for name, part in parts.items():
        if re.fullmatch(r"word/document\d*\.xml", name):
            tree = etree.fromstring(part, parser)
            for run in tree.xpath(_HIDDEN, namespaces=_NAMES):
                run.getparent().remove(run)
            for paragraph, number in clauses.numbered(tree, numbering, styles):
                _put_number(paragraph, number)
            parts[name] = etree.tostring(tree)
    page = mammoth.convert_to_html(
        archives.packed(parts),
        style_map=_STYLES,
        include_embedded_style_map=False,
        convert_image=mammoth.images.img_element(lambda _: {}),
    )
    properties = etree.fromstring(parts.get("docProps/core.xml") or b"<none/>", parser)
    return properties.findtext("{*}title") or "", html.as_text(
        f"<div>{_numbered(page.value)}</div>"
    )


def _part(parts: dict[str, bytes], kind: str, parser: Any) -> Any:
    found = (part for name, part in parts.items() if re.fullmatch(rf"word/{kind}\d*\.xml", name))
    return etree.fromstring(next(found, b"") or b"<none/>", parser)


def _put_number(paragraph: Any, number: str) -> None:
    """mammoth drops Word's numbers, so each goes through it as text, between two markers."""
    if paragraph.find(".//{*}t") is not None:
        run = etree.Element(f"{{{_NAMES['w']}}}r")
        etree.SubElement(run, f"{{{_NAMES['w']}}}t").text = f"{_OPEN}{number}{_CLOSE}"
        paragraph.insert(0, run)


def _numbered(page: str) -> str:
    """A list's item takes its number as its mark, and any other paragraph as its first word."""
    page = re.sub(f"<li>{_NUMBER}", rf'<li {markup.ITEM_MARK}="\1">', page)
    # mammoth makes up an item for each level that a list skips.
    page = re.sub("<li>(?=<[ou]l>)", f'<li {markup.ITEM_MARK}="">', page)
    return re.sub(_NUMBER, r"\1 ", page)
