"""A web page's article, and HTML in a cell, as Markdown."""

import re
from html import unescape
from typing import TYPE_CHECKING, Any

from agents.knowledge.readers import clutter, markup
from dashboard.language import charsets, reading

if TYPE_CHECKING:
    from lxml.html import HtmlElement

_BLOCK_TAG = re.compile(rf"</?(?:br|{'|'.join(markup.BLOCKS)})(?:\s[^<>]*)?/?>", re.I)
_INLINE_TAG = re.compile(
    r"</(?:a|b|i|u|s|em|strong|span|font|code|su[bp]|del|small|mark|script|style)>|<img\s|<!--",
    re.I,
)
_ENTITY = re.compile(r"&#?\w{1,30};")
# lxml refuses control characters, and drops what follows the end of the body.
_STUMBLING_BLOCKS = re.compile(
    r"[\x00-\x08\x0b\x0c\x0e-\x1f\xad\ufeff\ufffe\uffff]|</(?:body|html)\s*>|&shy;"
    r"|&#(?:0*(?:[1-8]|1[124-9]|2\d|3[01]|6553[45])(?!\d)|x0*(?:[1-8bcef]|1[\da-f]|fff[ef])(?![\da-f]));?",
    re.I,
)
_HIDDEN_ADDRESS = "cdn-cgi/l/email-protection"
_WAITING = re.compile(r"[^\n]{0,30}(?:…|\.\.\.)|[^\n#]{0,80}JavaScript[^\n]{0,80}")


def as_text(fragment: str) -> str:
    """Text with no tags keeps all but its entities, so `a < b` and `<your name>` are safe."""
    if not _BLOCK_TAG.search(fragment):
        if not _INLINE_TAG.search(fragment):
            return _ENTITY.sub(lambda entity: unescape(entity[0]), fragment)
        fragment = fragment.replace("\n", "<br>")
    elif not re.search(r"<(?:p|pre|br|div)\b", fragment, re.I):  # as WordPress keeps paragraphs
        fragment = re.sub(r"\n\s*\n", "<br><br>", fragment)
    page = parsed(f"<body>{fragment}")
    clutter.remove_unseen(page)
    return markup.markdown(page)


def article(html: str | bytes, url: str = "") -> dict[str, Any]:
    """`title` and `content`, with `url` and `tags` if known. Raises UnreadableFile.

    `url` is where the page was found, and wins over its canonical link, which is often stale.
    """
    return article_with_element(html, url)[0]


def article_with_element(html: str | bytes, url: str) -> tuple[dict[str, Any], "HtmlElement"]:
    """The record that `article` gives, and the element that its content was read from."""
    page = parsed(charsets.decode(html) if isinstance(html, bytes) else html)
    stated = _first(page, "//link[@rel='canonical']/@href", "//meta[@property='og:url']/@content")
    url = url or (stated if re.match("https?://", stated) else "")
    base = markup.address(_first(page, "//base/@href"), url) or url
    title = _first(
        page, "//title[not(ancestor::svg)]/text()", "//meta[@property='og:title']/@content"
    )
    tags = [str(tag) for tag in page.xpath("//meta[@property='article:tag']/@content")]
    scripted = page.find(".//script") is not None

    root = clutter.article_in(page)
    content = markup.markdown(root, base)
    if scripted and (not content or _WAITING.fullmatch(content)):
        raise reading.UnreadableFile(
            "The page is drawn by scripts, and has no text of its own. Open it in a browser, "
            "print it to PDF, and upload that."
        )
    if not content:
        raise reading.UnreadableFile("The page has no text, apart from any menus.")
    record = {"title": _title(page, root, title) or url, "content": content}
    return record | {key: value for key, value in (("url", url), ("tags", tags)) if value}, root


def _title(page: "HtmlElement", root: "HtmlElement", stated: str) -> str:
    """A `title` tag adds the site's name, and a heading outside the article may be only that."""
    headings = [
        text for each in root.iter("h1", "h2") if (text := markup.one_line(each.text_content()))
    ]
    for heading in headings[:3]:
        if re.match(rf"{re.escape(heading)}\s*($|[-–—|·•»:｜])", stated):
            return heading
    first = markup.one_line(root.xpath("string(.//h1)"))
    return first if first and (root is not page or not stated) else stated


def _first(page: "HtmlElement", *paths: str) -> str:
    return next((markup.one_line(found) for path in paths for found in page.xpath(path)), "")


def parsed(html: str) -> "HtmlElement":
    import lxml.html

    parser = lxml.html.HTMLParser(
        encoding="utf-8", remove_comments=True, remove_pis=True, huge_tree=True
    )
    source = _STUMBLING_BLOCKS.sub("", html).encode(errors="replace")
    page = lxml.etree.fromstring(source, parser) if source.strip() else None
    if page is None:
        return parser.makeelement("html")
    _reveal_addresses(page)
    return page


def _reveal_addresses(page: "HtmlElement") -> None:
    """Cloudflare hides email addresses in a page, and adds a script that shows them again."""
    for link in page.xpath("//a[contains(@href, $path)]", path=_HIDDEN_ADDRESS):
        address = _unscrambled(link.get("href").partition("#")[2])
        link.set("href", address and f"mailto:{address}")
    for element in page.xpath("//*[@data-cfemail]"):
        if address := _unscrambled(element.get("data-cfemail")):
            element.clear(keep_tail=True)
            element.tag, element.text = "span", address


def _unscrambled(digits: str) -> str:
    """The first byte is a key, with which each of the others was combined."""
    try:
        key, *rest = bytes.fromhex(digits)
        address = unescape(bytes(byte ^ key for byte in rest).decode())
    except ValueError:
        return ""
    return address if address.isprintable() else ""
