"""What a reader hands to the import."""

from dataclasses import dataclass
from typing import Any

# Where it is, and one of: a record, a `Note`, or a ValueError that says why it was left out.
Row = tuple[str, Any]
# Under this key, a whole file's record says where its site serves it. It is not stored.
SLUG = "_slug"


@dataclass(frozen=True)
class Note:
    """A guess or a gap that the report states. It has no final full stop."""

    text: str


@dataclass(frozen=True)
class Roles:
    """Which columns are a document's ID, title, text and address. Empty where none is."""

    id: str = ""
    title: str = ""
    text: str = ""
    url: str = ""


@dataclass(frozen=True)
class Table:
    # Empty for a file's only table.
    name: str
    columns: tuple[str, ...] = ()
    guess: Roles = Roles()


class Entry(dict[str, Any]):
    """A record that is one of a table's, under the table's own column names."""

    def __init__(self, cells: dict[str, Any], table: Table) -> None:
        super().__init__(cells)
        self.table = table
        # In an archive, the member that it is from.
        self.file = ""


class WholeFile(dict[str, Any]):
    """The one record of a file of prose. Its `objectID` is the file's name."""
