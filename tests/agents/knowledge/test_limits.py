"""Small files that would take minutes or gigabytes, and files that are damaged at random."""

import io
import json
import random
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agents.knowledge import intake
from agents.knowledge.models import Document
from dashboard.jobs import capped
from dashboard.language import json_source, reading
from dashboard.language.reading import UnreadableFile
from tests.support.files import workbook

pytestmark = pytest.mark.database_independent
SHEET = "xl/worksheets/sheet1.xml"
BOOK = workbook(["id", "name"], [1, "Mug"])
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.text('a é[]{}",\\\n😀', max_size=8),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text('k"[', max_size=2), inner, max_size=3)
    ),
    max_leaves=8,
)


def zipped(parts, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return file.getvalue()


def parts_of(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def word(body, method=zipfile.ZIP_DEFLATED):
    space = "http://schemas.openxmlformats.org/wordprocessingml/2006/main"
    document = f'<w:document xmlns:w="{space}"><w:body>{body}</w:body></w:document>'
    return zipped({"[Content_Types].xml": "<Types/>", "word/document.xml": document}, method)


def sheet_with(rows="", before=""):
    parts = parts_of(BOOK)
    sheet = parts[SHEET].decode().replace("</sheetData>", f"{rows}</sheetData>")
    return zipped(parts | {SHEET: sheet.replace("<sheetData>", f"{before}<sheetData>")})


def open_sheet(rows):
    return zipped({"content.xml": f'<d><table name="Sheet1">{rows}</table></d>'})


PAST_A_LIMIT = {
    "deep.json": (lambda: "[" * 40_000 + "]" * 40_000, "more than 200 levels deep, at line 1, column 201"),
    "deep.jsonl": (lambda: '{"id":1}\n' + '{"a":' * 40_000, "more than 200 levels deep, at line 2"),
    "number.json": (lambda: "[\n" + "9" * 5000 + "]", "too large to read, at line 2, column 1"),
    "empty.docx": (lambda: word("<w:p/>" * 1_900_000), "over 100 times its size"),
    "long.docx": (lambda: word("<w:p/>" * 1_000_001, zipfile.ZIP_STORED), "too long to read at once"),
    "empty.xlsx": (lambda: sheet_with("<row/>" * 2_000_000), "over 100 times its size"),
    "far.xlsx": (lambda: sheet_with('<row r="999999"><c r="XFD999999"><v>1</v></c></row>'), "10,000,000 cells"),
    "repeated.ods": (lambda: open_sheet('<table-row number-rows-repeated="99999999"><c><p>x</p></c></table-row>'), "10,000,000 cells"),
    "nested.zip": (lambda: zipped({"a.docx": word("<w:p/>" * 1_900_000)}), "over 100 times its size"),
    "many.zip": (lambda: zipped({f"{n}.txt": "" for n in range(20_001)}), "over 20,000 files"),
    "long.txt": (lambda: "x" * 5_000_001, "over 5,000,000 characters"),
}  # fmt: skip


@pytest.fixture
def tight_caps(monkeypatch):
    """A file that a cheap check misses is refused for its time or memory, and fails the test."""
    monkeypatch.setattr(capped, "_MAX_MEGABYTES", 400)
    monkeypatch.setattr(capped, "_SECONDS", 5)
    monkeypatch.setattr(capped, "_SECONDS_PER_MB", 0)


def test_a_file_past_a_limit_is_refused_by_a_cheap_check(upload, tight_caps):
    for name, (content, cause) in PAST_A_LIMIT.items():
        assert cause in upload(name, content()), name
    assert not Document.objects.exists()


def test_rows_may_not_repeat_a_text_without_end(upload, tight_caps, settings):
    settings.MAX_UPLOAD_BYTES = 2**20
    rows = "".join(f"mug,,,Size,{n},S{n}\n" for n in range(100))
    header = "Handle,Title,Body (HTML),Option1 Name,Option1 Value,Variant SKU\n"

    report = upload("a.csv", f"{header}mug,Mug,{'x' * 50_000},Size,L,L\n{rows}")

    assert "characters of documents, which is the limit" in report


def test_a_reader_is_stopped_at_its_caps_and_the_next_file_is_read(upload, tight_caps, monkeypatch):
    long_names = json.dumps("k" * 100_000) + ":{"
    assert "over 400 MB of memory" in upload("a.json", "{" + long_names * 190 + "}" * 191)

    monkeypatch.setattr(capped, "_SECONDS", 1)
    slow = sheet_with(
        before="<cols>" + '<col hidden="1" min="1" max="16384"/>' * 50_000 + "</cols>"
    )
    assert "takes over 1 second," in upload("a.xlsx", slow)

    monkeypatch.undo()
    assert "1 document added" in upload("a.xlsx", BOOK)


def records_in(text):
    return list(reading.json_records(io.BytesIO(text.encode()), ()))


@settings(max_examples=60)
@given(st.lists(JSON, max_size=3), st.integers(1, 9), st.booleans())
def test_json_is_read_whole_wherever_its_chunks_end(records, size, as_ascii):
    text = json.dumps(records, ensure_ascii=as_ascii)
    source = json_source.Source(io.StringIO(text))

    assert b"".join(iter(lambda: source.read(size), b"")).decode() == text
    assert (source.depth, source.in_string) == (0, False)
    assert records_in(text) == records


@settings(max_examples=60)
@given(st.lists(JSON, max_size=3), st.sampled_from([0, 30_000]), st.sampled_from(["\n", "\r\n"]))
def test_a_fault_in_json_is_where_python_finds_it(records, blank_lines, ending):
    text = (
        "["
        + "\n  " * blank_lines
        + json.dumps([*records, "FAULT"], indent=1, ensure_ascii=False)[1:]
    )
    text = text.replace('"FAULT"', "?").replace("\n", ending)
    with pytest.raises(json.JSONDecodeError) as theirs:
        json.loads(text)

    place = f"line {theirs.value.lineno:,}, column {theirs.value.colno:,} "
    with pytest.raises(UnreadableFile, match=place):
        records_in(text)


SAMPLES = {
    "a.csv": b'id,name,text\n1,Mug,"<p>Tea, ""hot""</p>"\n2,Pot,Big\n',
    "a.json": b'{"items": [{"id": 1, "title": "Mug \\u00e9", "tags": ["a"]}, {"id": 2.5e3}]}',
    "a.md": b"---\ntitle: Mug\ntags: [a, b]\n---\n# Mug\n\nTea\n",
    "a.html": b"<title>Mug</title><main><ol start=2><li>Tea</ol><table><tr><th colspan=2>A<tr><td>1<td>2</table>",
    "a.pdf": b"%PDF-1.4\n1 0 obj<</Type/Catalog/Pages 2 0 R>>endobj\n2 0 obj<</Kids[3 0 R]/Count 1>>endobj\n3 0 obj<</Type/Page>>endobj\ntrailer<</Root 1 0 R>>",
    "a.docx": word("<w:p><w:r><w:t>Tea</w:t></w:r></w:p>"),
    "a.xlsx": BOOK,
    "a.ods": open_sheet("<table-row><c><p>name</p></c></table-row><table-row><c><p>Mug</p></c></table-row>"),
    "a.zip": zipped({"a.csv": "id,name\n1,Mug\n", "b.md": "# Tea"}),
}  # fmt: skip


def damaged(content, chance):
    if content.startswith(b"PK") and chance.random() < 0.7:
        parts = parts_of(content)
        name = chance.choice(sorted(parts))
        return zipped(parts | {name: damaged(parts[name], chance)})
    start = chance.randrange(len(content))
    other = chance.choice([b"", b"9" * 12, b"-", b'"', b"\0", chance.randbytes(2), content[:start]])
    return content[:start] + other + content[start + chance.choice([0, 1, 8, 10**6]) :]


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_is_read_or_refused_with_a_cause(name, tmp_path):
    chance, outcomes = random.Random(name), set()
    for _ in range(60):
        (path := tmp_path / name).write_bytes(damaged(SAMPLES[name], chance))
        try:
            with path.open("rb") as file:
                outcomes.add(len(list(capped.read(intake.rows, file, name, "", {}))))
        except UnreadableFile as refusal:
            outcomes.add(refusal.message)

    assert len(outcomes) > 1
    assert not [each for each in outcomes if "Reading it takes" in str(each)]
