"""What an index may be called, and which of the names that agents search lead nowhere."""

import unicodedata
from collections.abc import Collection

import regex

from agents.knowledge.models import AlgoliaAccount, Index
from dashboard.errors import Invalid

_LONGEST = 100
# Persian and Indic words are spelled with joiners. A name is one segment of the API's paths, so it
# has no slash, and is never "." or "..".
_WORD = r"(?:[\p{L}\p{N}_.&'’()・·-][\p{M}\u200c\u200d]*+)++"
_NAME = regex.compile(rf"(?!\.+$){_WORD}(?: {_WORD})*+")


def check(name: str) -> None:
    """A name is always matched exactly, so one that only looks like another is refused."""
    if len(name) > _LONGEST or not _NAME.fullmatch(name):
        message = (
            f"Use up to {_LONGEST} letters, digits and the marks - _ . & ' ( ), "
            "with single spaces between words."
        )
        raise Invalid.field("name", message=message)
    composed = unicodedata.normalize("NFC", name)
    for other in Index.objects.exclude(name=name).values_list("name", flat=True):
        if unicodedata.normalize("NFC", other) == composed:
            message = f"The index “{other}” has this name, with its accents encoded in another way."
            raise Invalid.field("name", message=f"{message} Copy the name from there.")


def missing(names: Collection[str]) -> list[str]:
    """While Algolia is connected, any name may be one of its indices."""
    ours = Index.objects.filter(name__in=names).values_list("name", flat=True)
    others = sorted(set(names) - set(ours))
    return others if others and not AlgoliaAccount.objects.exists() else []


def not_found(name: str, *, at_algolia: bool = False) -> str:
    """Why a search of this name failed."""
    where = ", here or at Algolia" if at_algolia else ""
    return f"There is no index named “{name}”{where}. It may have been deleted."
