"""Markdown and MDX as a site would show them, and what their front matter says."""

import re
import tomllib
from typing import Any

from agents.knowledge.owners import is_owner_key
from agents.knowledge.readers import html

_FRONT_MATTER = re.compile(r"\s*(---|\+\+\+)[ \t]*\n(.*?\n)??(?:\1|\.\.\.)[ \t]*(?:\n|\Z)", re.S)
_FIELD = re.compile(r"(?m)^([^:=\n]+)[:=](.*)")
_ADDRESS_KEYS = ("url", "canonical_url", "canonicalurl", "canonical", "permalink", "link", "source")
# The other keys are a site generator's settings, or notes that its readers never see.
_SHOWN_KEYS = ("description", "summary", "keywords", "category", "categories")
_CODE = r"^[ \t>]*(?P<fence>`{3,}|~{3,})[^`\n]*\n.*?(?:^[ \t>]*(?P=fence)|\Z)|``[^\n]{1,500}?``|`[^`\n]+`"
_ATTRIBUTES = r"""(?:[^<>{"']|"[^"]{0,2000}"|'[^']{0,2000}'|\{(?:[^{}]|\{[^{}]*\})*+\})*+"""
_IN_MARKDOWN = (
    r"<!--(?:(?!<!--).)*?-->|^\[(?://|comment)\]: (?:#|<>)[^\n]*|(?<= )\{#[\w-]+\}$"
    r"|(?P<html><(?P<tag>table|script|style)\b(?:(?!<(?P=tag)\b).)*?</(?P=tag)>"
    r"|<(?P<hider>\w+)\s[^<>]*?(?:(?<![\w-])hidden[\s>]|display: ?none)(?:(?!<(?P=hider)\b).)*?</(?P=hider)>)"
    r"|</?(?:div|span|details|summary|center|figure|figcaption)(?:\s[^<>]*)?>"
)
_IN_MDX = (
    r"\{/\*(?:(?!\{/\*).)*?\*/\}"
    r"""|^import (?:[\w\s{},*]{1,2000} from )?["'][^\n]*"""
    r"|^export (?:const|let|default|function|\{)[^\n]*(?:\n[^\n]+)*"
    rf"|(?P<component></?[A-Z][\w.]*(?:\s{_ATTRIBUTES})?/?>)"
)


def owners_in(text: str) -> dict[str, str]:
    """Read line by line, so that a slip elsewhere in the front matter cannot share a document."""
    block = re.match(r"\s*(---|\+\+\+)[ \t]*\n(.*?)\n\1", text, re.S) or _FRONT_MATTER.match(text)
    fields = _lines(block[2] or "") if block else []
    return {key: value for key, value in fields if is_owner_key(key)}


def read(text: str, mdx: bool) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    if (block := _FRONT_MATTER.match(text)) and (
        (fields := _fields(block[2] or "", toml=block[1] == "+++")) or not block[2]
    ):
        text = text[block.end() :]
    # Docusaurus takes components in a file that ends in .md.
    mdx = mdx or bool(re.search(r"""(?m)^import .{1,200} from ["']@(?:theme|site)/""", text))
    pattern = rf"(?P<code>{_CODE})|{_IN_MARKDOWN}" + (f"|{_IN_MDX}" if mdx else "")
    addresses = (_text(fields.get(key)) for key in _ADDRESS_KEYS)
    record = {
        "title": _text(fields.get("title")),
        "content": re.sub(pattern, _shown, text, flags=re.S | re.M),
        "url": next((each for each in addresses if re.match("https?://", each)), ""),
        "tags": _flat(fields.get("tags")),
        **{key: _flat(fields.get(key)) for key in _SHOWN_KEYS},
    }
    return {key: value for key, value in record.items() if value}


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
        if not re.match(r"\s*[a-z_]+ ?[:=]", block):
            return {}
        fields = dict(_lines(block))
        fields["tags"] = re.findall(r"""[^\s\[\]"',][^\[\]"',]*""", fields.get("tags", ""))
    if not isinstance(fields, dict) or not any(re.fullmatch(r"[\w-]+", key) for key in fields):
        return {}
    return {key.strip().lower(): value for key, value in fields.items()}


def _text(value: Any) -> str:
    return " ".join(value.split()) if isinstance(value, str) else ""


def _flat(value: Any) -> str | list[str]:
    return list(filter(None, map(_text, value[:100]))) if isinstance(value, list) else _text(value)
