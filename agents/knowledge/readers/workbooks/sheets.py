"""A sheet as it looks, whichever program saved it."""

from dataclasses import dataclass, field

from django.conf import settings

from dashboard.language.reading import UnreadableFile

MAX_CELLS = 10_000_000
# A row and a column, counted from 0.
Spot = tuple[int, int]


@dataclass
class Sheet:
    name: str
    hidden: bool = False
    # Each row's cells as shown, from column A.
    rows: dict[int, list[str]] = field(default_factory=dict)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    # The rows whose first cell is bold.
    bold: set[int] = field(default_factory=set)
    # First and last cells.
    merged: list[tuple[Spot, Spot]] = field(default_factory=list)
    links: dict[Spot, str] = field(default_factory=dict)
    # Formulas that were saved with no result, or with an error.
    missing: list[Spot] = field(default_factory=list)

    def at(self, row: int, column: int) -> str:
        cells = self.rows.get(row, [])
        return cells[column] if column < len(cells) else ""


def check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise UnreadableFile(
            f"The workbook spans over {MAX_CELLS:,} cells. Delete stray cells far from its tables, "
            "or save it as CSV."
        )


def check_size(size: int) -> None:
    """Of its files, or of its text: one long text can stand in any number of cells."""
    if size > settings.MAX_UPLOAD_BYTES:
        raise UnreadableFile(f"Unpacked, the file is over {settings.MAX_UPLOAD_BYTES // 2**20} MB.")


def letters(column: int) -> str:
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)
