"""Markdown and MDX as a site would show them, and what their front matter says."""

import re
import tomllib
from typing import Any

from agents.knowledge.owners import is_owner_key
from agents.knowledge.readers import html
from agents.knowledge.readers.rows import SLUG

# A licence's comment may stand above it. Eleventy and others name its language after the dashes.
_OPENING = r"\s*(?:<!--(?:(?!-->).)*+-->\s*)?(---|\+\+\+)(?: ?(?:ya?ml|toml|json|js))?[ \t]*\n"
_FRONT_MATTER = re.compile(rf"{_OPENING}(.*?\n)??(?:\1|\.\.\.)[ \t]*(?:\n|\Z)", re.S)
# Hugo also takes a bare JSON object.
_JSON_FRONT_MATTER = re.compile(r"\s*()(\{\s*\"(?:title|date|draft|weight)\".*?\n\})[ \t]*\n", re.S)
_FIELD = re.compile(r"(?m)^([^:=\n]+)[:=](.*)")
_ADDRESS_KEYS = ("url", "canonical_url", "canonicalurl", "canonical", "permalink", "link", "source")
# The other keys are a site generator's settings, or notes that its readers never see.
_SHOWN_KEYS = ("description", "summary", "keywords", "category", "categories")
_CODE = (
    r"^[ \t>]*(?P<fence>`{3,}|~{3,})[^`\n]*\n.*?(?:^[ \t>]*(?P=fence)|\Z)"
    r"|``[^\n]{1,500}?``|`[^`\n]+`|<pre\b(?:(?!<pre\b).)*?</pre>"
)
_ATTRIBUTES = r"""(?:[^<>{"']|"[^"]{0,2000}"|'[^']{0,2000}'|\{(?:[^{}]|\{[^{}]*\})*+\})*+"""
_IN_MARKDOWN = (
    r"<!--(?:(?!<!--).)*?-->|^\[(?://|comment)\]: (?:#|<>)[^\n]*|(?<= )\{#[\w-]+\}$"
    r"|(?P<html><(?P<tag>table|script|style)\b(?:(?!<(?P=tag)\b).)*?</(?P=tag)>"
    r"|<(?P<hider>\w+)\s[^<>]*?(?:(?<![\w-])hidden[\s>]|display: ?none)(?:(?!<(?P=hider)\b).)*?</(?P=hider)>)"
    r"|</?(?:div|span|details|summary|center|figure|figcaption)(?:\s[^<>]*)?>"
)
_NAMES = r"(?:type )?(?:[\w$]+,?\s*+)?(?:\* as [\w$]+|\{[^{}]{0,2000}\})?"
_IMPORT = (
    rf"""import\s(?:{_NAMES}\s*+from\s*+)?(?:"[^"\n]+"|'[^'\n]+')(?: with \{{[^\n}}]*\}})?;?"""
)
_IMPORTS = rf"^(?:{_IMPORT}[ \t]*+)++(?:/[/*][^\n]*)?$"
_IN_MDX = (
    r"\{/\*(?:(?!\{/\*).)*?\*/\}"
    rf"|{_IMPORTS}"
    # It goes on over an empty line, as long as the next one is indented or closes a bracket.
    r"|^export (?:const|let|var|default|(?:async )?function|class|\{|\*)[^\n]*"
    r"(?:\n[^\n]+|\n+(?=\n(?:[ \t]+\S|[})\]])))*"
    rf"|(?P<component></?[A-Z][\w.]*(?:\s{_ATTRIBUTES})?/?>)"
)
_MDX_FENCE = re.compile(
    rf"^(?P<own>`{{3,}})mdx-code-block[ \t]*\n(?P<mdx>.*?)(?:^(?P=own)[ \t]*$|\Z)|{_CODE}",
    re.S | re.M,
)


def owners_in(text: str) -> dict[str, str]:
    """Read line by line, so that a slip elsewhere in the front matter cannot share a document."""
    block = re.match(rf"{_OPENING}(.*?)\n\1", text, re.S) or _FRONT_MATTER.match(text)
    fields = _lines(block[2] or "") if block else []
    return {key: value for key, value in fields if is_owner_key(key)}


def front_matter(text: str) -> tuple[dict[str, Any], str]:
    """Its fields, and the text that follows it."""
    block = _FRONT_MATTER.match(text) or _JSON_FRONT_MATTER.match(text)
    if block is None:
        return {}, text
    inside = block[2] or ""
    fields = _fields(inside, toml=block[1] == "+++" or "toml" in block[0][: block.start(2)])
    return (fields, text[block.end() :]) if fields or not inside.strip() else ({}, text)


def read(text: str, mdx: bool) -> dict[str, Any]:
    fields, text = front_matter(text)
    # Docusaurus runs what such a fence holds, and does not show it as code.
    text = _MDX_FENCE.sub(lambda found: found["mdx"] or found[0], text)
    # Docusaurus and others take components in a file that ends in .md.
    imports = re.finditer(rf"{_CODE}|(?P<imports>{_IMPORTS})", text, re.S | re.M)
    mdx = mdx or any(re.search("from|[./]", found["imports"] or "") for found in imports)
    pattern = rf"(?P<code>{_CODE})|{_IN_MARKDOWN}" + (f"|{_IN_MDX}" if mdx else "")
    addresses = (_text(fields.get(key)) for key in _ADDRESS_KEYS)
    record = {
        "title": _text(fields.get("title")),
        "content": re.sub(pattern, _shown, text, flags=re.S | re.M),
        "url": next((each for each in addresses if re.match("https?://", each)), ""),
        SLUG: _slug(fields),
        "tags": _flat(fields.get("tags")),
        **{key: _flat(fields.get(key)) for key in _SHOWN_KEYS},
    }
    return {key: value for key, value in record.items() if value}


def _slug(fields: dict[str, Any]) -> str:
    given = (_text(fields.get(key)) for key in ("permalink", "url", "slug"))
    # Jekyll and Eleventy also take a pattern there, such as /:title/.
    return next((each for each in given if each and not re.search("[:{]", each)), "")


def _shown(found: re.Match[str]) -> str:
    if found["html"]:
        return html.as_text(f"<div>{found['html']}</div>")
    if component := found.groupdict().get("component"):
        name = re.search(r"""\s(?:title|label|question|header|summary)=(["'])(.*?)\1""", component)
        return f"{name[2]}\n" if name else ""
    return found["code"] or ("\n" if found[0] in {"</summary>", "</div>"} else "")


def _lines(block: str) -> list[tuple[str, str]]:
    return [(key, value.strip(" \t\"'")) for key, value in _FIELD.findall(block)]


def _fields(block: str, toml: bool) -> dict[str, Any]:
    """Nothing if the block is only text between two rules."""
    import yaml

    try:
        # The base loader leaves `title: No` and `2.10` as they were typed.
        fields = tomllib.loads(block) if toml else yaml.load(block[:50_000], yaml.BaseLoader)  # noqa: S506
    except (ValueError, yaml.YAMLError, RecursionError):
        if not re.match(r"(?:\s*#[^\n]*\n)*+\s*(?:[a-z_][\w.-]*|Title) ?[:=]", block):
            return {}
        fields = dict(_lines(block))
        fields["tags"] = re.findall(r"""[^\s\[\]"',][^\[\]"',]*""", fields.get("tags", ""))
    if not isinstance(fields, dict) or not any(re.fullmatch(r"[\w.-]+", key) for key in fields):
        return {}
    return {key.strip().lower(): value for key, value in fields.items()}


def _text(value: Any) -> str:
    return " ".join(value.split()) if isinstance(value, str) else ""


def _flat(value: Any) -> str | list[str]:
    return list(filter(None, map(_text, value[:100]))) if isinstance(value, list) else _text(value)
