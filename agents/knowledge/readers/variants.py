"""Shopify's export, which names a product once and then lists its variants and images."""

import re
from collections.abc import Iterator

from agents.knowledge.readers.rows import Entry, Note, Row

_OF_THE_PRODUCT = re.compile(
    r"(?i)title|body.*|description|vendor|(product )?(type|category)|tags|published.*|status"
    r"|option\d name|.*metafields.*"
)
_OF_AN_IMAGE = re.compile(r"(?i)(url )?handle|.*image.*")


def completed(rows: Iterator[Row]) -> Iterator[Row]:
    """Each variant gets what the first row says of its product."""
    product: dict[str, str] = {}
    handle, variants, images = None, 0, 0
    for place, entry in rows:
        own = isinstance(entry, Entry) and (entry.get("Handle") or entry.get("URL handle"))
        if own and own != handle and entry.get("Title"):
            handle = own
            product = {key: cell for key, cell in entry.items() if _OF_THE_PRODUCT.fullmatch(key)}
        elif own and own == handle and not entry.get("Title"):
            if all(map(_OF_AN_IMAGE.fullmatch, entry)):
                images += 1
                continue
            variants += 1
            entry.update(product | entry)
        if own and own == handle:
            options = [v for k, v in entry.items() if re.fullmatch(r"(?i)option\d value", k)]
            # The ID, in a shop that leaves SKUs empty.
            entry.update({"Variant": "/".join([own, *options])} if options else {})
        yield place, entry
    if variants:
        yield "The file", Note("rows with only a handle were read as variants of the product above")
    if images:
        yield "The file", Note(f"rows that only add an image were passed over ({images:,})")
