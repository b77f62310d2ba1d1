"""Tells a page's article from what surrounds it.

It goes by markup alone. Extractors that score prose lose short articles, tabs, folded answers and
tables, which are most of a help centre, and their scores depend on the language.
"""

import re
from typing import TYPE_CHECKING

from agents.knowledge.readers.markup import BLOCKS, HEADINGS, one_line

if TYPE_CHECKING:
    from lxml.html import HtmlElement

_NOT_TEXT = (
    *("script", "style", "template", "noscript", "svg", "canvas", "iframe", "object", "video"),
    *("audio", "select", "textarea", "input", "title", "rt", "rp", "annotation"),
)
_ROLES = {
    *("navigation", "banner", "contentinfo", "complementary", "dialog", "alertdialog", "search"),
    *("menu", "menubar", "toolbar", "tooltip"),
}
_FURNITURE = re.compile(
    r"(?:^|[-_])(?:"
    r"breadcrumbs?|sidebar|sphinxsidebar|navbar|navbox|toc|table-of-contents|pagination|pager"
    r"|cookies?[-_]?(?:banner|notice|consent|bar|popup|law|message)|consent[-_]?(?:banner|sdk)"
    r"|cookiebot\w*|onetrust|newsletter|skip[-_]?(?:link|to|nav\w*)|editsection|edit-this-page"
    r"|(?:related|recent)[-_]?(?:articles|posts|links)|article-(?:votes|relatives|subscribe)"
    r"|comments|comment-(?:list|form|respond)|disqus|social|share[-_](?:buttons?|links|bar)"
    r"|feedback|advert\w*|(?:site|page|global)[-_]?footer|(?:site|global)[-_]?header|masthead"
    r")(?:$|[-_])|^(?:footer|nav|navigation|related|share|ads?|modal|popup)$"
)
# A page about cookies, or a restaurant's, has such names inside its article.
_OUTER_FURNITURE = re.compile(r"^(?:header|top-?bar|banner|cookies?|consent|copyright)$|menu|nav$")
_STATE = re.compile(r"(?:^|[-_])(?:has|with|no|without|is|tag|category)[-_]")
_ORNAMENTS = {"headerlink", "hash-link", "linenos", "lineno", "material-icons", "copybtn"}
_HIDING_CLASSES = {"hidden", "d-none", "is-hidden", "hide"}
_HIDING_STYLE = re.compile(r"display\s*:\s*none|visibility\s*:\s*hidden|mso-hide\s*:\s*all", re.I)
_SHOWN_WHEN_WIDE = re.compile(r"(?:sm|md|lg|xl)[:-](?:block|flex|grid|inline|table)")
_FOLDING = re.compile(
    r"accordion|collaps|faq|answer|toggle|expand|spoiler|(?<![a-z])tab(?:s|bed|pane\w*|content)?(?![a-z])",
    re.I,
)
_OPENERS = ("aria-controls", "data-target", "data-bs-target")
# libxml2 takes quadratic time over `a|b` and `//a//b`, so paths through a whole page have one step.
_CONTENT = (
    "//*[self::article or @itemprop='articleBody'"
    " or @id='content' or @id='main' or @id='main-content' or @id='mainContent']"
)
_MAX_TAB_BARS = 200


def article_in(page: "HtmlElement") -> "HtmlElement":
    """Empties all that is not the article, and returns the element that holds the rest."""
    remove_unseen(page)
    main = max(page.xpath("//*[self::main or @role='main']"), key=_size, default=None)
    if main is not None and _size(main):
        _remove_furniture(main, marked=True)
        return main
    _remove_furniture(page, marked=False)
    size = _size(page)
    holders = [each for each in page.xpath(_CONTENT) if _size(each) > 0.8 * size]
    return holders[0] if holders else page


def remove_unseen(page: "HtmlElement") -> None:
    """Tabs and folded answers stay, since a click shows them."""
    for cell_icon in page.xpath("//*[@aria-label or self::svg[title]][ancestor::td]"):
        if cell_icon.tag == "svg" or not (_size(cell_icon) or cell_icon.get("alt")):
            label = cell_icon.get("aria-label") or cell_icon.findtext("title")
            _empty(cell_icon)
            cell_icon.text = f" {label} "
    for element in list(page.iter(*_NOT_TEXT)):
        _empty(element)
    opened = {
        name.lstrip("#")
        for attribute in _OPENERS
        for names in page.xpath(f"//@{attribute}")
        for name in names.split()
    }
    _name_tabs(page)
    for element in page.xpath("//*[@hidden or @style or @class or self::a or self::button]"):
        classes = element.get("class", "").split()
        if element.tag in {"html", "body"}:  # some pages hide until their scripts have run
            continue
        if (
            _ORNAMENTS.intersection(classes)
            or (
                element.tag == "a"
                and element.text_content().strip() in {"¶", "#", "§", "🔗", "↑", "↩"}
            )
            or (element.tag == "button" and not _is_question(element))
            or (_is_hidden(element) and element.get("id") not in opened and not _unfolds(element))
        ):
            _empty(element)


def _empty(element: "HtmlElement") -> None:
    element.clear(keep_tail=True)
    element.tag = "div" if element.tag in BLOCKS - {"td", "th"} else element.tag
    if element.tag not in BLOCKS:
        element.tag = "span"


def _size(element: "HtmlElement") -> int:
    return len("".join(element.text_content().split()))


def _names(element: "HtmlElement") -> str:
    return f"{element.get('class', '')} {element.get('id', '')}"


def _is_hidden(element: "HtmlElement") -> bool:
    classes = element.get("class", "")
    return bool(
        element.get("hidden", "until-found") != "until-found"
        or _HIDING_STYLE.search(element.get("style", ""))
        or (_HIDING_CLASSES.intersection(classes.split()) and not _SHOWN_WHEN_WIDE.search(classes))
    )


def _in_fold(element: "HtmlElement") -> bool:
    around = element.xpath("ancestor-or-self::*[position() < 4][not(self::body or self::main)]")
    return any(_FOLDING.search(_names(each)) for each in around)


def _asks(element: "HtmlElement") -> bool:
    return bool(
        element.get("aria-expanded")
        or element.text_content().rstrip(" \t\r\n+▾▼›").endswith(("?", "？", "؟"))
    )


def _is_question(button: "HtmlElement") -> bool:
    after = button.getnext()
    return bool(
        (_asks(button) and not button.get("aria-haspopup"))
        or button.xpath("parent::*[self::dt or self::h2 or self::h3 or self::h4 or self::h5]")
        or (_in_fold(button) and "copy" not in _names(button).lower())
        or (after is not None and after.tag in BLOCKS and _is_hidden(after))
    )


def _unfolds(element: "HtmlElement") -> bool:
    if element.get("role") in {"tabpanel", "region"} or element.tag == "dd":
        return True
    if _FOLDING.search(_names(element)):
        return True
    before, after = element.getprevious(), element.getnext()
    if before is None or element.tag not in BLOCKS:
        return False
    return bool(
        before.xpath("descendant-or-self::*[self::button or @aria-expanded or @onclick]")
        or (before.tag != "h1" and _asks(before) and (after is None or after.tag == before.tag))
        or (element.tag != "p" and _in_fold(element))
    )


def _name_tabs(page: "HtmlElement") -> None:
    """Moves each tab's name to the top of its panel, or nothing would say which text is whose."""
    bars = page.xpath("//*[@role='tablist' or contains(@class, 'tabbed-labels')]")
    for bar in bars[:_MAX_TAB_BARS]:
        tabs = bar.xpath(".//*[@role='tab']|label")
        for around in bar.xpath("ancestor::*[position() < 4]")[::-1]:
            panels = around.xpath(
                ".//*[@role='tabpanel' or contains(@class, 'tabbed-block')]"
                "[count(ancestor::*[@role='tabpanel' or contains(@class, 'tabbed-block')]) = $depth]",
                depth=len(
                    bar.xpath("ancestor::*[@role='tabpanel' or contains(@class, 'tabbed-block')]")
                ),
            )
            if len(panels) == len(tabs):
                for tab, panel in zip(tabs, panels, strict=True):
                    name = page.makeelement("p")
                    name.text, name.tail, panel.text = one_line(tab.text_content()), panel.text, ""
                    panel.insert(0, name)
                    _empty(tab)
                break


def _remove_furniture(root: "HtmlElement", marked: bool) -> None:
    """`marked` is whether the page itself says that `root` is its content."""
    size, waiting = _size(root), [(child, marked) for child in root]
    while waiting:
        element, within = waiting.pop()
        if _is_furniture(element, within, size):
            _empty(element)
        elif element.tag not in {"pre", "code", *HEADINGS} and not element.xpath(
            "self::table[.//th]"
        ):
            waiting += [(child, within or element.tag == "article") for child in element]


def _is_furniture(element: "HtmlElement", within: bool, whole: int) -> bool:
    tag = element.tag
    if tag == "body" or tag in HEADINGS:
        return False
    if tag in {"nav", "dialog"} or element.get("role") in _ROLES or element.get("aria-modal"):
        # A tag that was never closed holds the rest of the page.
        return element.find(".//article") is None or _is_links(element)
    if tag == "a" and not within and element.getparent().tag == "body":
        return bool(element.get("href", "").startswith("#"))
    if tag == "footer":
        return bool(element.getparent().tag != "blockquote")
    if tag == "aside" and (not within or _is_links(element)):
        return True
    if _is_named_furniture(element, within) or tag == "form" or (tag == "header" and not within):
        if element.xpath(".//article[.//h1]|.//h1[not(.//a)]"):
            return False
        return _is_links(element) or _size(element) < (0.5 if within else 0.8) * whole
    return not within and tag in {"div", "ul", "td"} and _is_menu(element)


def _is_named_furniture(element: "HtmlElement", within: bool) -> bool:
    names = element.get("class", "").lower().split()
    if element.tag != "section" and "section" not in names:  # whose IDs are made from headings
        names.append(element.get("id", "").lower())
    return any(
        _FURNITURE.search(name) or (not within and _OUTER_FURNITURE.search(name))
        for name in names
        if not _STATE.search(name)
    )


def _is_links(element: "HtmlElement") -> bool:
    links = [each for each in element.iter("a") if each.get("href") and not _asks(each)]
    return sum(map(_size, links)) > 0.5 * _size(element)


def _is_menu(element: "HtmlElement") -> bool:
    """Links and little else, which no sentence or heading introduces."""
    links, before = element.findall(".//a[@href]"), element.getprevious()
    return (
        len(links) > 2
        and (before is None or before.tag not in {"p", *HEADINGS})
        and not element.xpath(".//h1|.//p[text()[normalize-space()]]")
        and sum(_size(each) for each in links if not _asks(each)) > 0.8 * _size(element)
    )
