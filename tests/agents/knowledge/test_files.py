import io
import json
import zipfile

import pytest

from agents.knowledge.models import Document, Index
from tests.support.files import workbook
from tests.support.inbox import run_jobs

HAT = {"id": "007", "name": "Café hat", "price": 1234.5, "_tags": ["a", "b"]}
CSV = 'id,name,price,tags\n007,Café hat,1234.5,"a, b"\n'


def pdf(text):
    content = f"BT /F1 12 Tf 50 700 Td ({text}) Tj ET" if text else ""
    objects = [
        "<< /Type /Catalog /Pages 2 0 R >>",
        "<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
        "<< /Type /Page /Parent 2 0 R /MediaBox [0 0 600 800] /Contents 4 0 R /Resources << /Font << /F1 5 0 R >> >> >>",
        f"<< /Length {len(content)} >>\nstream\n{content}\nendstream",
        "<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica >>",
    ]
    body, table = "%PDF-1.4\n", "xref\n0 6\n0000000000 65535 f \n"
    for number, each in enumerate(objects, 1):
        table += f"{len(body):010} 00000 n \n"
        body += f"{number} 0 obj\n{each}\nendobj\n"
    return (
        f"{body}{table}trailer\n<< /Size 6 /Root 1 0 R >>\nstartxref\n{len(body)}\n%%EOF".encode()
    )


TABLES = {
    "plain.csv": CSV.encode(),
    "excel.csv": CSV.replace("\n", "\r\n").encode("utf-8-sig"),
    "windows.csv": CSV.encode("cp1252"),
    "unicode.tsv": "id\tname\tprice\ttags\r\n007\tCafé hat\t1,234.50\ta, b\r\n".encode("utf-16"),
    "german.CSV": "sep=;\nPreisliste;;;\n\n id ;name;price;tags\n007;Café hat ;1.234,50;a|b\n;;;\n".encode(),
    "book.xlsx": workbook(
        ["Price list"], [], ["id", "name", "price", "tags"], ["007", "Café hat", 1234.5, "a, b"]
    ),
    "grouped.csv": f"Item,,Money,More\n{CSV}".replace("1234.5", "1.2345E+03").encode(),
    "array.json": json.dumps([HAT]).encode(),
    "algolia.json": json.dumps({"nbHits": 1, "hits": [HAT]}).encode("utf-16"),
    "lines.jsonl": f"{json.dumps(HAT)}\n\n".encode(),
}


@pytest.mark.parametrize("name", TABLES)
def test_tables_as_people_save_them_read_alike(upload, name):
    report = upload(name, TABLES[name])

    assert "1 document added, 0 updated." in report
    assert ("read as cp1252" in report) == (name == "windows.csv")
    price = {"unicode.tsv": "1,234.50", "german.CSV": "1.234,50"}.get(name, 1234.5)
    stored = Document.objects.values_list("object_id", "record")
    assert list(stored) == [("007", HAT | {"price": price})]


@pytest.mark.parametrize(
    ("name", "content", "title"),
    [
        ("help.md", b"# Returns\r\n\r\nWithin 30 days.", "Returns"),
        ("help.txt", "Within 30 days.".encode("utf-16"), "help"),
        (
            "help.html",
            b"<title>Returns</title><script>hidden()</script><p>Within <b>30</b>\n days.",
            "Returns",
        ),
        ("help.pdf", pdf("Within 30 days."), "help"),
    ],
    ids=lambda value: str(value)[:10],
)
def test_prose_is_one_document(upload, name, content, title):
    upload(name, content, tags="help")

    document = Document.objects.get()
    assert (document.object_id, str(document), document.tags) == (name, title, ["help"])
    assert document.body.removeprefix("# Returns\n\n") == "Within 30 days."


def test_importing_again_updates_by_id_and_failed_rows_are_named(upload, admin):
    upload("a.csv", CSV.encode())
    report = upload("a.csv", b"id,name\n007,Beret\n8,Cap\n,Nameless\n9,Too,many\n")

    assert "1 document added, 1 updated, 2 left out. Row 4: its id must be" in report
    assert "Row 5: it has more cells" in report
    url = Index.objects.get().get_absolute_url()
    assert "Beret" in admin.read(url, q="Do you sell berets?")
    assert "Nothing matches" in admin.read(url, q="café")


def test_an_unreadable_file_is_refused_with_its_cause(upload, settings):
    settings.MAX_UPLOAD_BYTES = 2**20
    bomb = io.BytesIO()
    with zipfile.ZipFile(bomb, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sheet.xml", " " * 2**21)

    for name, content, cause in [
        ("a.exe", b"x", "must end in"),
        ("a.xlsx", b"not a zip", "not an XLSX"),
        ("a.xlsx", bomb.getvalue(), "Unpacked, the file is over 1 MB"),
        ("a.pdf", b"%PDF-broken", "not a readable PDF"),
        ("a.pdf", pdf(""), "no text"),
        ("a.csv", b"id,name\n", "no rows"),
        ("a.csv", "id,name\n1,Привет".encode("cp1251"), "encoding is not known"),
        ("a.csv", b'id,name,size\n1,"Open,S\n2,Swallowed,M\n', "never closed"),
    ]:
        assert cause in upload(name, content)
    assert not Document.objects.exists()


def test_a_document_is_edited_and_deleted_on_its_page(upload, admin):
    upload("a.csv", CSV.encode())
    index = Index.objects.get().get_absolute_url()
    admin.submit(
        f"{index}documents/{Document.objects.get().pk}/",
        title="Beret",
        body="Wool",
        tags="c",
        attribute1="9",
    )

    assert Document.objects.get().record == {
        "id": "007",
        "name": "Beret",
        "content": "Wool",
        "price": 9,
        "_tags": ["c"],
    }
    assert "Beret" in admin.read(index, filter="price < 10")
    admin.submit(f"{index}documents/{Document.objects.get().pk}/delete/")
    assert "Nothing in it yet" in admin.read(index)


def test_an_edit_keeps_each_attribute_as_it_was_typed_or_as_it_was(upload, admin):
    record = {"name": "Hat", "a": 9.5, "b": 3, "c": "7", "d": True, "e": " x\ny", "_tags": ["p, q"]}
    upload("a.json", json.dumps([record]))
    url = f"{Index.objects.get().get_absolute_url()}documents/{Document.objects.get().pk}/"
    assert '<textarea name="attribute4"' in admin.get(url).text

    typed = ["12.50", "4.5", "8", "False", " x\r\ny"]
    admin.submit(url, title="Hat", tags="p, q", **{f"attribute{n}": v for n, v in enumerate(typed)})

    assert Document.objects.get().record == record | {"a": "12.50", "b": 4.5, "c": "8", "d": False}
    assert "Hat" in admin.read(Index.objects.get().get_absolute_url(), filter="a > 12")


def test_a_file_that_cannot_be_read_costs_the_others_in_its_batch_nothing(admin):
    url = admin.submit("/knowledge/new/", name="help").headers["Location"]
    files = {
        "returns.txt": "Returns",
        "empty.csv": "",
        "photo.png": "x",
        "old.doc": "x",
        "sizes.txt": "Sizes",
    }

    sent = admin.submit(f"{url}upload/", files=[("file", each) for each in files.items()])
    run_jobs()

    report = admin.read(sent.headers["Location"])
    assert "empty.csv Failed The file is empty." in report
    assert "photo.png Failed The file must end in" in report
    assert "old.doc Failed The file is in Word's old format" in report
    assert report.count("Done") == Document.objects.count() == 2
