"""Files as people upload them for knowledge."""

import io

import openpyxl
import pytest

from agents.knowledge import readers
from agents.knowledge.readers import columns
from agents.knowledge.readers.rows import Entry
from tests.support.http import words
from tests.support.inbox import run_jobs


@pytest.fixture
def upload(admin):
    url = admin.submit("/knowledge/new/", name="shop").headers["Location"]

    def send(name, content, **fields):
        sent = admin.submit(f"{url}upload/", fields, files={"file": (name, content)})
        run_jobs()
        return admin.read(sent.headers["Location"]) if sent.status_code == 302 else words(sent)

    return send


def workbook(*rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


def book(change=None, **sheets):
    workbook, file = openpyxl.Workbook(), io.BytesIO()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if change:
        change(workbook.worksheets[0])
    workbook.save(file)
    return file.getvalue()


def read(name, content):
    """The records as they would be stored, and what the report would say."""
    content = content.encode() if isinstance(content, str) else content
    rows = list(readers.read(name, io.BytesIO(content)))
    records = [columns.arranged(r, r.table.guess) for _, r in rows if isinstance(r, Entry)]
    said = (f"{at}: {getattr(r, 'text', r)}" for at, r in rows if not isinstance(r, Entry))
    return records, " ".join(said)


LINK = "https://example.com/a"
