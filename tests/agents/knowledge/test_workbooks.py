"""Workbooks are read as they look: layout, hidden cells and number formats."""

import io
import zipfile
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.styles import Font

from agents.knowledge import values
from agents.knowledge.models import Document
from agents.knowledge.readers.workbooks import formats
from dashboard.language.reading import UnreadableFile
from tests.support.files import LINK, book, read
from tests.support.old_excel import old_workbook

pure = pytest.mark.database_independent


@pure
def test_a_workbook_is_read_as_it_looks():
    def style(sheet):
        for cells in ("A1:A2", "B1:C1", "A3:A4"):
            sheet.merge_cells(cells)
        sheet["A1"].font = Font(bold=True)
        sheet["B3"].number_format, sheet["C3"].number_format = "0%", "00000"
        sheet["F3"].hyperlink = LINK
        sheet.column_dimensions["D"].hidden = sheet.row_dimensions[5].hidden = True
        sheet.parent["Costs"].sheet_state = "hidden"

    rows = [
        ["name", "EU", None, "our cost", 2025, "url"],
        [None, "off", "zip"],
        ["Mug", 0.15, 2134, 3, "=D3*2", "See it"],
        [None, "none", None, 4, date(2025, 3, 1)],
        ["Old mug", 1, 1, 1],
    ]

    records, report = read("a.xlsx", book(style, Sheet1=rows, Costs=[["name"], ["Clay"]]))

    assert records == [
        {"name": "Mug", "EU off": "15%", "EU zip": "02134", "url": LINK},
        {"name": "Mug", "EU off": "none", "2025": "2025-03-01"},
    ]
    for part in (
        "D (“our cost”)",
        "rows were left out: 5",
        "missing in E3",
        "“Costs”: it is hidden",
    ):
        assert part in report


def test_a_hidden_owner_column_still_protects_its_rows(upload):
    def hide(sheet):
        sheet.column_dimensions["B"].hidden = True

    rows = [
        ["text", "userToken", "rent"],
        ["A", "ann", 1],
        [],
        ["B", "bob", "open"],
        ["C", "cy", 3],
    ]
    upload("a.xlsx", book(hide, Sheet1=rows))

    assert {each.body: each.owner for each in Document.objects.all()} == {
        "A": "ann",
        "B": "bob",
        "C": "cy",
    }


def open_document(rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces}><table:table table:name="Sheet1">'
            '<table:table-column table:number-columns-repeated="2"/>'
            f'<table:table-column table:visibility="collapse"/>{rows}</table:table></office:document-content>',
        )
    return file.getvalue()


def open_row(*cells, times=1):
    shown = "".join(f"<table:table-cell><text:p>{c}</text:p></table:table-cell>" for c in cells)
    rest = '<table:table-cell table:number-columns-repeated="16000"/>'
    return f'<table:table-row table:number-rows-repeated="{times}">{shown}{rest}</table:table-row>'


@pure
def test_old_excel_and_open_document_read_alike():
    ods = open_row("name", "off", "cost") + open_row("Mug", "15%", 3) + open_row(times=10**6)
    xls = old_workbook([["name", "off", "cost"], ["Mug", 0.15, 3]], percent=1, hidden=2)

    for records, report in (read("a.ods", open_document(ods)), read("a.xls", xls)):
        assert records == [{"name": "Mug", "off": "15%"}]
        assert "C (“cost”)" in report


@pure
def test_one_long_text_in_many_cells_counts_towards_the_limit(settings):
    settings.MAX_UPLOAD_BYTES, text = 2**20, "x" * 30_000

    with pytest.raises(UnreadableFile, match="over 1 MB"):
        read("a.xlsx", book(Sheet1=[[text] * 40]))
    with pytest.raises(UnreadableFile, match="over 1 MB"):
        read("a.ods", open_document(open_row(text, times=40)))


@pure
def test_a_small_workbook_that_spans_millions_of_cells_is_refused():
    far = book(lambda sheet: sheet.cell(10**6, 16_000, "x"), Sheet1=[["name"]])

    for name, content in [("a.xlsx", far), ("a.ods", open_document(open_row("x", times=10**9)))]:
        with pytest.raises(UnreadableFile, match="spans over"):
            read(name, content)


@pure
@pytest.mark.parametrize(
    ("value", "code", "shown"),
    [
        (1234.5, "[$€-x-euro2] #,##0.00", "€ 1,234.50"),
        (-5, '_("$"* #,##0.00_);_("$"* \\(#,##0.00\\);_("$"* "-"??_)', "$(5.00)"),
        (0.125, "0.0%", "12.5%"),
        (2.675, "0.00", "2.68"),
        (5551234567, "[<=9999999]###-####;(###) ###-####", "(555) 123-4567"),
        (3, '0" kg"', "3 kg"),
        (1.5, "# ?/?", "1 1/2"),
        (0.1 + 0.2, "General", "0.3"),
    ],
)
def test_a_number_is_shown_in_its_format(value, code, shown):
    assert formats.shown(value, code) == shown


@pure
@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.floats(-1e18, 1e18), st.text('0#?.,%;"[]$<=1/\\_*E -', max_size=12))
def test_no_number_format_breaks_the_reading(value, code):
    assert isinstance(formats.shown(value, code), str)


@pure
@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.integers(-(10**9), 10**9), st.sampled_from(["#,##0", "$#,##0.00", '0.00" EUR"', "0;(0)"]))
def test_a_formatted_amount_filters_as_its_value(value, code):
    assert values.number_in(formats.shown(value, code)) == value
