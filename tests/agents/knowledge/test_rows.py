"""Files of rows, as shops, help desks and people save them."""

import io
import json
import zipfile
from datetime import timedelta

import pytest
from django.core.files.storage import default_storage
from django.utils import timezone
from hypothesis import given, settings
from hypothesis import strategies as st
from playwright.sync_api import expect

from agents.knowledge import documents, owners, readers
from agents.knowledge.models import Document, Index
from agents.knowledge.readers import html, released
from dashboard.jobs import running, uploads
from dashboard.jobs.models import Job
from dashboard.language.reading import UnreadableFile
from tests.support.files import LINK, book, read
from tests.support.http import words
from tests.support.inbox import run_jobs

pure = pytest.mark.database_independent
PRODUCTS = "Product ID,Product Name,Blurb,Care,Product URL\nP1,Mug,Stoneware.,Rinse it.,https://example.com/m\n"


def stored():
    return {each.object_id: each.record for each in Document.objects.all()}


def upload_together(admin, *files):
    url = f"{Index.objects.get().get_absolute_url()}upload/"
    sent = admin.submit(url, files=[("file", file) for file in files])
    run_jobs()
    return admin.read(sent.headers["Location"])


def read_again(admin, **fields):
    job = Job.objects.filter(kind="import_documents").first()
    sent = admin.submit(f"/knowledge/{job.data['index']}/imports/{job.pk}/again/", fields)
    run_jobs()
    return admin.read(sent.headers["Location"]) if sent.status_code == 302 else words(sent)


def test_rows_with_one_id_are_both_kept_and_updated_alike(upload):
    rows = "id,name,size\n7,Mug,Small\n7,Mug,Large\n7,Mug,Small\n"

    assert "Row 3: it has the same ID, “7”, as an earlier row" in upload("a.csv", rows)
    assert "0 documents added, 2 updated" in upload("a.csv", rows)
    assert {id_: record["size"] for id_, record in stored().items()} == {
        "7": "Small",
        "7~2": "Large",
    }


def test_files_uploaded_together_never_replace_each_other(upload, admin):
    files = [("index.md", "Billing"), ("index.md", "Shipping")]
    files += [(f"{year}.csv", f"id,name,price\n1,Mug,{year}\n") for year in (2025, 2026)]

    report = upload_together(admin, *files)
    ids = set(stored())
    upload_together(admin, *files)
    upload(*files[3])

    assert "also named “index.md”" in report
    assert "the same ID, “1”, as one in “2025.csv”" in report
    assert ids == set(stored()) == {"index.md", "index (2).md", "1", "1~2026.csv"}


def test_another_file_overwrites_only_when_that_is_chosen(upload):
    upload("products-2025.csv", "id,name\n1,Mug\n")

    assert "“products-2025.csv” with the same IDs were updated" in upload(
        "Products-2026.csv", "id,name\n1,Big mug\n", overwrite="on"
    )
    assert "Both are kept" in upload("faq.csv", "id,question\n1,Why?\n")
    assert sorted(map(str, Document.objects.all())) == ["Big mug", "Why?"]
    assert Document.objects.get(object_id="1").source == "file:Products-2026.csv"


def test_an_interrupted_import_remembers_the_ids_that_it_took(upload, monkeypatch):
    def stop():
        monkeypatch.undo()
        raise running.Superseded

    monkeypatch.setattr("agents.knowledge.importing.give_way", stop)
    upload("a.csv", "id,name\n" + "".join(f"{n % 200},Mug {n}\n" for n in range(201)))
    run_jobs()

    assert (len(stored()), stored()["0~2"]["name"]) == (201, "Mug 200")


@pytest.mark.parametrize(
    ("name", "content", "count"),
    [
        ("a.csv", PRODUCTS.encode(), 1),
        ("a.csv", b"name,price\nMug,1.50\nMug,1.50\n", 1),
        ("a.csv", b"How long is it?,Three working days.\nDo you ship abroad?,To 40 countries.\n", 2),
        ("a.xlsx", book(Canada=[[], [None, "name", 2025], [None, "Express", 0.5], [None, "Post", 1]]), 2),
        ("a.json", b'{"articles": [{"id": 1, "title": "A", "body": "<p>B</p>"}]}', 1),
    ],
    ids=["names", "repeat", "header", "sheet", "wrapper"],
)  # fmt: skip
def test_what_the_release_imported_gets_no_twin(upload, name, content, count):
    rows = released.read(readers.ending_of(name), io.BytesIO(content), "")
    documents.save(Index.objects.get(), [owners.prepare(record) for _, record in rows])
    before = set(stored())

    upload(name, content)
    upload(name, content.replace(b"Rinse", b"Wash"))

    assert len(stored()) == count
    assert before <= set(stored()) or set(stored()) == {"1"}


def test_the_columns_are_shown_and_changed_without_uploading_again(upload, admin):
    assert "ID: Product ID · Title: Product Name · Text: none" in upload("a.csv", PRODUCTS)

    report = read_again(admin, id0="Product Name", title0="Blurb", text0="Care", url0="")
    upload("a.csv", PRODUCTS.replace("Rinse", "Wash"))

    assert "ID: Product Name · Title: Blurb · Text: Care · Address: none" in report
    document = Document.objects.get()
    assert (document.object_id, str(document), document.body) == ("Mug", "Stoneware.", "Wash it.")
    assert "url" not in document.record


def test_the_columns_are_changed_in_a_browser(page, admin):
    page.goto(admin.submit("/knowledge/new/", name="shop").headers["Location"] + "upload/")
    files = [
        {"name": n, "mimeType": "text/csv", "buffer": PRODUCTS.encode()} for n in ("a.csv", "b.csv")
    ]
    page.get_by_label("Files").set_input_files(files)
    page.get_by_role("button", name="Upload").click()
    page.wait_for_url("**/imports/*/")
    run_jobs()

    page.get_by_role("button", name="Change the columns").last.click()
    page.get_by_label("Text", exact=True).select_option("Care")
    page.get_by_role("button", name="Read it again").click()
    page.wait_for_url("**/jobs/*/")
    run_jobs()

    expect(page.get_by_text("Text: Care")).to_be_visible()
    assert Document.objects.get(source="file:b.csv").body == "Rinse it."


def test_a_file_is_kept_for_a_day_and_never_if_it_holds_a_users_own(upload, admin):
    before = set(uploads.listing("uploads")[1])
    assert "Change the columns" not in upload("own.csv", "id,text,userToken\n1,Lease,ann\n")
    assert "Change the columns" in upload("a.csv", PRODUCTS)
    assert len(set(uploads.listing("uploads")[1]) - before) == 1

    Job.objects.update(finished_at=timezone.now() - timedelta(hours=25))
    uploads.remove_abandoned()

    assert set(uploads.listing("uploads")[1]) <= before
    assert "no longer there" in read_again(admin, title0="Care")


@pytest.mark.parametrize(
    ("text", "encoding", "hint"),
    [("Доставка бесплатна", "cp1251", "Cyrillic"), ("Wysyłka bezpłatna", "cp1250", "Central European")],
)  # fmt: skip
def test_an_unknown_encoding_names_its_line_and_is_mended_in_place(
    upload, admin, text, encoding, hint
):
    report = upload("a.csv", f"id;name\n1;{text}\n".encode(encoding))
    read_again(admin, encoding=encoding)

    assert all(part in report for part in ("Line 2", hint, "Text encoding"))
    assert str(Document.objects.get()) == text


def test_one_stray_byte_costs_nothing_and_its_line_is_named(upload):
    report = upload("a.csv", "id,name\n1,Café\n".encode() + b"2,Ann\x92s\n")

    assert "1 byte, first on line 3" in report
    assert sorted(map(str, Document.objects.all())) == ["Ann’s", "Café"]


def test_amounts_are_shown_as_written_and_filtered_as_numbers(upload, admin):
    upload(
        "a.csv", 'sku,name,price\nA,Sofa,"1,299"\nB,Lamp,49.50\nD,Desk,"$1,100"\nE,Stool,35 EUR\n'
    )
    upload("b.csv", "sku;name;price\nF;Schrank;1.299 €\nG;Tasse;1,299\nH;Korb;12,50\n")

    page = admin.read(Index.objects.get().get_absolute_url(), filter="price > 1000")

    found = [str(each) for each in Document.objects.order_by("object_id") if str(each) in page]
    assert found == ["Sofa", "Desk", "Schrank"]
    assert [stored()[sku]["price"] for sku in "ABDEH"] == [
        "1,299",
        "49.50",
        "$1,100",
        "35 EUR",
        "12,50",
    ]


def test_an_amount_is_found_without_its_padding_and_a_version_is_not(upload, admin):
    upload(
        "a.csv",
        "name,price,Gewicht,version,fits\nLamp,49.50,1.50,2.10,2.10\nSofa,49.1,2.00,3.10,2.9\n",
    )

    for condition, expected in {
        "price:49.5": ["Lamp"],
        "price:49.10": ["Sofa"],
        "NOT Gewicht:1.5": ["Sofa"],
        "Gewicht:2": ["Sofa"],
        "version:2.1 OR fits:2.1 OR fits:2.90": [],
        "version:2.10 AND fits:2.10": ["Lamp"],
    }.items():
        page = admin.read(Index.objects.get().get_absolute_url(), filter=condition)
        assert [name for name in ("Lamp", "Sofa") if name in page] == expected, condition


def test_a_table_in_a_page_named_xls_keeps_its_hidden_owners(upload):
    upload(
        "a.xls",
        "<table><tr><th>id<th hidden>userToken<th>name<th hidden>cost"
        "<tr><td>1<td hidden>ann<td>Mug<td hidden>4</table>",
    )

    assert Document.objects.get().owner == "ann"
    assert stored() == {"1": {"id": "1", "name": "Mug"}}


def test_a_hidden_header_still_names_the_owners(upload):
    def hide(sheet):
        sheet.row_dimensions[1].hidden = True

    rows = [["id", "userToken", "name"], [1, "ann", "Mug"], [2, "bob", "Pot"]]
    upload("a.xlsx", book(hide, Sheet1=rows))

    assert dict(Document.objects.values_list("object_id", "owner")) == {"1": "ann", "2": "bob"}


@pure
def test_a_built_sites_search_index_is_not_read_as_rows():
    def names(*members):
        file = io.BytesIO()
        with zipfile.ZipFile(file, "w") as archive:
            for name in members:
                archive.writestr(name, '{"docs":[{"title":"Mug","text":"Tea"}]}')
        return read("site.zip", file.getvalue())

    records, report = names("site/index.html", "site/search/search_index.json")
    assert records == []
    assert "passed over: site/search/search_index.json" in report
    assert names("search_index.json")[0] == [{"title": "Mug", "text": "Tea"}]


@pure
def test_merged_cells_and_indents_do_not_multiply_a_page():
    merged = f"<tr><td colspan=100 rowspan=100>{'x' * 190}<td>y{'<tr>' * 99}" * 10
    quoted = "<blockquote>" * 100 + "x<br>" * 10_000

    for page in (f"<table>{merged}</table>", quoted):
        assert 1900 < len(html.as_text(page)) < 1_000_000


SHAPES = {
    "units": ("a.csv", "name,weight,price\n,[kg],EUR\nMug,2,12\n", [{"name": "Mug", "weight": 2, "price": 12, "weight unit": "kg", "price unit": "EUR"}], "Row 2: it was read as the columns' units"),
    "a size is no unit": ("a.csv", "name,n\nL,\nM,2\n", [{"name": "L"}, {"name": "M", "n": 2}], ""),
    "a page named xls": ("a.xls", '<meta charset="windows-1251"><table><tr><td>name<td>kind<td>n<tr><td>Чай<br>mint<td rowspan=2>A &amp; B<td>1<tr><td>Pot<td>2</table>'.encode("cp1251"), [{"name": "Чай\nmint", "kind": "A & B", "n": 1}, {"name": "Pot", "kind": "A & B", "n": 2}], ""),
    "a record's own list": ("a.jsonl", '{"id":"k","items":[{"name":"pot"}]}\n{"id":"g"}', [{"id": "k", "items": [{"name": "pot"}]}, {"id": "g"}], ""),
    "pages of an API": ("a.jsonl", '{"data":[{"id":1}]}\n{"data":[{"id":2}]}', [{"id": 1}, {"id": 2}], "under “data”"),
    "orders with lines": ("a.jsonl", '{"order":1,"items":[{"n":1}]}\n{"order":2,"items":[{"n":2}]}', [{"order": n, "items": [{"n": n}]} for n in (1, 2)], ""),
    "records by ID": ("a.json", '{"a":{"name":"A"},"b":{"name":"B"}}', [{"id": "a", "name": "A"}, {"id": "b", "name": "B"}], ""),
    "codes and no header": ("a.csv", "A-1,3\nA-2,4\n", [{"column 1": n, "column 2": p, "title": n} for n, p in [("A-1", 3), ("A-2", 4)]], "read as data"),
    "fields above": ("a.csv", "By:,Ann\nOn:,Monday\n\nDays,Fee,Tax\n4,20,1\n", [{"Days": 4, "Fee": 20, "Tax": 1}], "Row 4: it was taken as the header"),
    "text named xls": ("a.xls", "name\tn\nA\t1\n", [{"name": "A", "n": 1}], ""),
    "two lists": ("a.json", '{"faqs":[{"question":"A"}],"shop":{"products":[{"name":"B"}]}}', [{"question": "A"}, {"name": "B"}], "“shop.products”"),
    "a fence in a cell": ("a.csv", 'name,text\nA,"Run:\n```\nmake\n```"\nB,C', [{"name": "A", "text": "Run:\n```\nmake\n```"}, {"name": "B", "text": "C"}], ""),
    "a fence around it": ("a.csv", "```csv\nname,text\nA,B\n```\n\n", [{"name": "A", "text": "B"}], ""),
    "no header": ("a.csv", "Mug,12\nPot,30\n", [{"column 1": n, "column 2": p, "title": n} for n, p in [("Mug", 12), ("Pot", 30)]], "read as data"),
    "a row named Sum": ("a.csv", "name,text\nMean,Averages\nSum,Adds\n", [{"name": "Mean", "text": "Averages"}, {"name": "Sum", "text": "Adds"}], ""),
    "a true total": ("a.csv", "name,n\nA,2\nB,3\nTotal,5\n", [{"name": "A", "n": 2}, {"name": "B", "n": 3}], "Row 4: it is a row of totals"),
    "a leading quote": ("a.tsv", 'name\ttext\n"Declined" shows\tRetry\nB\t"5 inch\n', [{"name": '"Declined" shows', "text": "Retry"}, {"name": "B", "text": '"5 inch'}], ""),
    "commas among semicolons": ("a.csv", "name;text\nA, B;C, D\nE, F;G, H\n", [{"name": "A, B", "text": "C, D"}, {"name": "E, F", "text": "G, H"}], "semicolons"),
    "one column": ("a.csv", "question\nWhy, then?\nHow?\n", [{"question": "Why, then?"}, {"question": "How?"}], "one column"),
    "versions": ("a.csv", "name,v,n\nA,2.1,2.5\nB,2.10,3\n", [{"name": "A", "v": "2.1", "n": 2.5}, {"name": "B", "v": "2.10", "n": 3}], ""),
    "two tables": ("a.xlsx", book(Sheet1=[["name", "price"], ["Mug", 12], [], ["Rates"], ["Country", "Days"], ["Canada", 4]]), [{"name": "Mug", "price": 12}, {"Country": "Canada", "Days": 4, "table": "Rates", "title": "Canada"}], "row 5: another table"),
    "a gap in one table": ("a.xlsx", book(Sheet1=[["name", "price"], ["Mug", 12], [], ["Wrap", "free"], ["Pot", 4]]), [{"name": "Mug", "price": "12"}, {"name": "Wrap", "price": "free"}, {"name": "Pot", "price": "4"}], ""),
    "side by side": ("a.xlsx", book(Sheet1=[["name", "n", None, "name", "m"], ["A", 1, None, "C", 3], ["B", 2]]), [{"name": "A", "n": 1}, {"name": "B", "n": 2}, {"name": "C", "m": 3}], ""),
    "sheets": ("a.xlsx", book(Notes=[["Ask Ann"], ["first"]], Canada=[["name"], ["Air"]], Rates=[["Days", "Fee"], [4, 20]]), [{"name": "Air", "sheet": "Canada"}, {"Days": 4, "Fee": 20, "sheet": "Rates"}], "“Notes”: it was taken for notes"),
}  # fmt: skip


@pure
@pytest.mark.parametrize("shape", SHAPES)
def test_every_row_is_read_and_a_guess_is_stated(shape):
    name, content, expected, stated = SHAPES[shape]

    records, report = read(name, content)

    assert records == expected
    assert stated in report if stated else not report


EXPORTS = {
    "zendesk.json": json.dumps({"articles": [{"id": 1, "url": f"{LINK}.json", "html_url": LINK, "title": "Mug", "body": "<p>Tea &amp; more</p>"}]}),
    "wordpress.json": json.dumps([{"id": 1, "link": LINK, "title": {"rendered": "Mug"}, "content": {"rendered": "<p>Tea &#038; more</p>"}}]),
    "contentful.json": json.dumps({"items": [{"sys": {"id": "1"}, "fields": {"title": "Mug", "body": "Tea & more", "url": LINK}}]}),
    "german.csv": f"Artikelnummer;Marke;Bezeichnung;Beschreibung;Link\n1;Acme;Mug;Tea & more;{LINK}",
    "french.csv": f"Référence;Nom du produit;Descriptif;Lien\n1;Mug;Tea & more;{LINK}",
    "capitals.csv": f"ID,TITLE,CONTENT,URL\n1,Mug,Tea &amp; more,{LINK}",
}  # fmt: skip


def test_common_exports_get_their_id_title_text_and_address(upload):
    for name, content in EXPORTS.items():
        upload(name, content)
        document = Document.objects.get()

        assert (name, document.object_id, str(document)) == (name, "1", "Mug")
        assert (document.body, document.record["url"]) == ("Tea & more", LINK)
        document.delete()


def test_a_shops_variants_carry_their_products_name_and_text(upload):
    report = upload(
        "a.csv",
        "Handle,Title,Body (HTML),Option1 Name,Option1 Value,Variant SKU,Image Src\n"
        f"mug,Mug,<p>Stoneware</p>,Size,Small,S,{LINK}\nmug,,,,Large,L,\nmug,,,,,,{LINK}\n",
    )

    found = {(each.object_id, str(each), each.body) for each in Document.objects.all()}
    assert found == {("S", "Mug", "Stoneware"), ("L", "Mug", "Stoneware")}
    assert "only add an image" in report


@pure
def test_a_quote_left_open_in_the_last_column_is_refused_with_its_line():
    with pytest.raises(UnreadableFile, match="line 3: a quote is never closed"):
        read("a.csv", 'id,name\n1,Mug\n2,"Open\n3,Swallowed')


@pure
@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.text('ab1,;\t"\n\r `', max_size=40))
def test_any_text_is_read_or_refused_with_a_cause(text):
    try:
        records, _ = read("a.csv", text)
    except UnreadableFile as refusal:
        assert "line" in refusal.message  # noqa: PT017
    else:
        assert all(records)


def test_a_kept_file_goes_with_any_document_that_came_from_it(upload, api):
    upload("faq.csv", "id,question\n1,Why?\n2,How?\n")
    kept = Job.objects.get(data__kept=True).data["upload"]

    assert api.delete(f"/indices/{Index.objects.get()}/documents/1").status_code == 204

    assert not default_storage.exists(kept)
