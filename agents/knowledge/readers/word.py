"""A Word document as Markdown, with tracked changes accepted and no comments or hidden text."""

import re
from typing import IO

import mammoth
from lxml import etree

from agents.knowledge.readers import archives, html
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
# mammoth holds about half a kilobyte for each.
_MAX_TAGS = 2_000_000


def read(file: IO[bytes]) -> tuple[str, str]:
    """Its stated title, and its text."""
    parts = archives.xml_parts(file)
    if sum(part.count(b"<") for part in parts.values()) > _MAX_TAGS:
        raise UnreadableFile("The document is too long to read at once. Split it into parts.")
    parser = etree.XMLParser(resolve_entities=False)
    for name, part in parts.items():
        if re.fullmatch(r"word/document\d*\.xml", name) and b"vanish" in part:
            tree = etree.fromstring(part, parser)
            for run in tree.xpath(_HIDDEN, namespaces=_NAMES):
                run.getparent().remove(run)
            parts[name] = etree.tostring(tree)
    page = mammoth.convert_to_html(
        archives.packed(parts),
        style_map=_STYLES,
        include_embedded_style_map=False,
        convert_image=mammoth.images.img_element(lambda _: {}),
    )
    properties = etree.fromstring(parts.get("docProps/core.xml") or b"<none/>", parser)
    return properties.findtext("{*}title") or "", html.as_text(f"<div>{page.value}</div>")
