import io
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pptx
import pypdf
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agents.knowledge import readers
from agents.knowledge.models import Document
from agents.knowledge.readers import html
from dashboard.language.reading import UnreadableFile
from tests.support.http import words
from tests.support.inbox import run_jobs

pytestmark = pytest.mark.database_independent
OLE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600)
FEES = "| Plan | Setup | Monthly |\n| --- | --- | --- |\n| Basic |  | 5 |\n| Pro | 20 |  |"


@pytest.fixture
def upload(admin):
    url = admin.submit("/knowledge/new/", name="help").headers["Location"]

    def send(name, content):
        sent = admin.submit(f"{url}upload/", files={"file": (name, content)})
        run_jobs()
        return admin.read(sent.headers["Location"]) if sent.status_code == 302 else words(sent)

    return send


def record(name, content):
    file = io.BytesIO(content.encode() if isinstance(content, str) else content)
    return next(readers.read(name, file))[1]


def archive(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as zipped:
        for name, content in members.items():
            zipped.writestr(name, content)
    return file.getvalue()


def pdf(*pages, title="", field="", password="", turned=False):
    """A page is a list of (x, y, text) or (x, y, text, size), in the order of drawing."""
    matrix = "0 1 -1 0 800 0 cm " if turned else ""
    widget = f"<< /Subtype /Widget /FT /Tx /T (f) /V ({field}) /Rect [200 694 300 714] >>"
    kids = " ".join(f"{5 + 2 * n} 0 R" for n in range(len(pages)))
    objects = [
        f"<< /Type /Catalog /Pages 2 0 R /AcroForm << /Fields [{'4 0 R' * bool(field)}] >> >>",
        f"<< /Type /Pages /Kids [{kids}] /Count {len(pages)} >>",
        f"<< /Title ({title}) >>",
        widget,
    ]
    for page in pages:
        drawn = matrix + " ".join(
            f"BT /F {size[0] if size else 12} Tf {x} {y} Td ({text}) Tj ET"
            for x, y, text, *size in page
        )
        objects += [
            f"<< /Type /Page /Parent 2 0 R /MediaBox [0 0 800 800] /Contents {len(objects) + 2} 0 R"
            f" /Annots [{'4 0 R' * bool(field)}] /Resources << /Font << /F"
            " << /Type /Font /Subtype /Type1 /BaseFont /Helvetica >> >> >> >>",
            f"<< /Length {len(drawn)} >>\nstream\n{drawn}\nendstream",
        ]
    body, table = "%PDF-1.4\n", f"xref\n0 {len(objects) + 1}\n0000000000 65535 f \n"
    for number, each in enumerate(objects, 1):
        table += f"{len(body):010} 00000 n \n"
        body += f"{number} 0 obj\n{each}\nendobj\n"
    trailer = f"trailer\n<< /Size {len(objects) + 1} /Root 1 0 R /Info 3 0 R >>"
    data = f"{body}{table}{trailer}\nstartxref\n{len(body)}\n%%EOF".encode()
    if password:
        writer, file = pypdf.PdfWriter(clone_from=io.BytesIO(data)), io.BytesIO()
        writer.encrypt(password)
        writer.write(file)
        return file.getvalue()
    return data


def word(body, **others):
    namespace = 'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main"'
    types = '<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types"/>'
    document = f"<w:document {namespace}><w:body>{body}</w:body></w:document>"
    return archive({"[Content_Types].xml": types, "word/document.xml": document, **others})


def run(text, style=""):
    return f'<w:r><w:rPr>{style}</w:rPr><w:t xml:space="preserve">{text}</w:t></w:r>'


SURROUNDINGS = {
    "landmarks": """<a href="#main">Skip</a><header><a href="/">Acme</a></header>
        <div role="dialog">We use cookies. <button>Accept</button></div>
        <main><nav>Home</nav><article>{}</article><section class="article-comments">Me too</section>
        </main><aside>Related</aside><footer>Careers</footer>""",
    "names": """<div id="header">Acme</div><div class="cookie-banner">We use cookies.</div>
        <div class="page has-sidebar"><div class="sidebar">Topics</div><div>{}</div></div>
        <div id="footer">Careers</div>""",
    "a form round all": """<form><ul><li><a href="/a">Shop</a><li><a href="/b">Blog</a>
        <li><a href="/c">Jobs</a></ul><div>{}</div></form>""",
}


@pytest.mark.parametrize("around", SURROUNDINGS)
def test_a_page_is_its_article_however_short(around):
    head = '<title>返品 – Acme</title><link rel="canonical" href="https://shop.example/help/a">'
    article = """<h1>返品<a class="headerlink" href="#x">¶</a></h1><!-- no vouchers -->
        <p><a href="label">ラベル</a>を印刷。</p><p hidden>14日</p><p style="display: none">60日</p>"""

    assert record("a.html", head + SURROUNDINGS[around].format(article)) == {
        "objectID": "a.html",
        "title": "返品",
        "content": "# 返品\n\n[ラベル](https://shop.example/help/label)を印刷。",
        "url": "https://shop.example/help/a",
    }


@pytest.mark.parametrize(
    ("source", "markdown"),
    [
        (
            """<table><tr><th>Plan<th>Phone<th>Price<tr><td rowspan=2>A|B<td><img alt=Yes>
            <td><del>20</del> 15<tr><td><td>10<sup>3</sup></table>""",
            "| Plan | Phone | Price |\n| --- | --- | --- |\n"
            "| A\\|B | Yes | ~~20~~ 15 |\n| A\\|B |  | 10^3 |",
        ),
        ("<ol start=3><li>Open<ul><li>Then</ul><li>Paste</ol>", "3. Open\n   - Then\n4. Paste"),
        (
            '<pre><code class="language-yaml">a:\n  b: <span class="comments">1</span></code></pre>',
            "```yaml\na:\n  b: 1\n```",
        ),
        ("<details><summary>Wann?</summary>Morgen.</details>", "Wann?\n\nMorgen."),
        (
            "<button aria-expanded=false aria-controls=a>Wann</button><p id=a hidden>Bald",
            "Wann\n\nBald",
        ),
        ('<div class=faq><b>Fees</b><div style="display:none">None</div></div>', "Fees\n\nNone"),
        ("<h2>When?</h2><p hidden>Never</p><p>Now</p>", "## When?\n\nNow"),
        (
            """<div><div role=tablist><button role=tab>Mac</button><button role=tab>PC</button></div>
            <div role=tabpanel>Drag</div><div role=tabpanel hidden>Click</div></div>""",
            "Mac\n\nDrag\n\nPC\n\nClick",
        ),
        (
            "<section id=comments><h2>Comments</h2>Turn them off.</section>",
            "## Comments\n\nTurn them off.",
        ),
        ("<table><tr><td><h2>Old</h2>layout<td>here</table>", "## Old\n\nlayout\n\nhere"),
    ],
    ids=lambda value: value[:20],
)
def test_a_page_keeps_its_structure_tabs_and_folded_answers(source, markdown):
    assert record("a.html", f"<main>{source}</main>")["content"] == markdown


TAGS = [
    "p",
    "table",
    "tr",
    "td colspan=0",
    "td rowspan=9",
    "ol",
    "li",
    "pre",
    "a href=//[",
    "b",
    "h1",
]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([*TAGS, *(f"/{tag}" for tag in TAGS), "/body", "br"]), max_size=20))
def test_no_order_of_tags_loses_a_word(tags):
    text = html.as_text("<p>" + "".join(f"<{tag}> w{n}w " for n, tag in enumerate(tags)))

    assert [n for n in range(len(tags)) if f"w{n}w" not in text] == []


def test_tags_that_are_never_closed_and_text_that_only_looks_like_tags_are_read():
    assert "End" in record("a.html", "<div><font>x" * 600 + "End")["content"]
    assert (
        html.as_text("a < b &amp; <your name>, ?x=1&copy=2") == "a < b & <your name>, ?x=1&copy=2"
    )


@pytest.mark.parametrize(
    "front",
    [
        "---\ntitle: 'Returns: 2.10'\nurl: https://a.example/r\ntags:\n  - orders\nid: 3\n---",
        "---\r\ntitle: Returns: 2.10\r\nurl: https://a.example/r\r\ntags: [orders]\r\n---",
        '+++\ntitle = "Returns: 2.10"\nurl = "https://a.example/r"\ntags = ["orders"]\n+++',
    ],
)
def test_front_matter_gives_the_title_address_and_tags(front):
    assert record("a.md", f"{front}\n<!-- no\nvouchers -->\nPost `<!-- it -->`.") == {
        "objectID": "a.md",
        "title": "Returns: 2.10",
        "content": "Post `<!-- it -->`.",
        "url": "https://a.example/r",
        "tags": ["orders"],
    }


def test_mdx_loses_its_program_and_keeps_its_text_and_code():
    code = "```js\nimport a from 'a'\n<Tabs />\n```"
    source = (
        "import {\n  Tabs\n} from '@theme/Tabs';\n\n# Install {#top}\n\n{/* soon */}\n"
        f'<Tabs items={{[1]}}>\n<Tab label="Mac">Drag it.</Tab>\n</Tabs>\n\n{code}'
    )

    assert record("a.mdx", source)["content"] == f"# Install\n\nMac\nDrag it.\n\n{code}"
    assert "Two rules" in record("a.md", "---\nTwo rules\n---\nText")["content"]


CELLS = [(50, 700, "Plan"), (150, 700, "Setup"), (250, 700, "Monthly"), (50, 682, "Basic")]
CELLS += [(250, 682, "5"), (50, 664, "Pro"), (150, 664, "20")]
COLUMNS = [(50, 700, "Boots may be"), (250, 700, "Socks may")]
COLUMNS += [(50, 685, "sent back free."), (250, 685, "not be sent back.")]
IN_ORDER = "Boots may be sent back free.\n\nSocks may not be sent back."
PDFS = {
    "split words": (
        pdf([(50, 700, "Ask for a replace-"), (50, 686, "ment by e-"), (50, 672, "mail.")]),
        "Ask for a replacement by e-mail.",
    ),
    "no spaces": (pdf([(50, 700, "It"), (60, 700, "is"), (72, 700, "free.")]), "It is free."),
    "drawn twice": (pdf([(50, 700, "Bold."), (50.4, 700, "Bold.")]), "Bold."),
    "empty cells": (pdf(CELLS), FEES),
    "a table drawn by column": (pdf(sorted(CELLS)), FEES),
    "a turned page": (pdf(CELLS, turned=True), FEES),
    "a wrapped cell": (
        pdf([*CELLS[:4], (50, 669, "plan"), CELLS[4], (50, 650, "Pro"), (150, 650, "20")]),
        FEES.replace("Basic", "Basic plan"),
    ),
    "columns drawn by line": (pdf(COLUMNS), IN_ORDER),
    "columns drawn in turn": (pdf(COLUMNS[::2] + COLUMNS[1::2]), IN_ORDER),
    "a form": (pdf([(50, 700, "Phone:")], field="555 0100"), "Phone: 555 0100"),
    "running heads": (
        pdf(
            *(
                [(50, 780, "Acme."), (50, 700, text), (50, 20, f"Page {n} of 2")]
                for n, text in ((1, "A."), (2, "B."))
            )
        ),
        "Acme.\n\nA.\n\nB.",
    ),
}


@pytest.mark.parametrize("kind", PDFS)
def test_a_pdf_reads_as_on_the_page(kind):
    assert record("a.pdf", PDFS[kind][0])["content"] == PDFS[kind][1]


def test_pdfs_are_read_on_several_threads_at_once():
    files, texts = zip(*list(PDFS.values()) * 5, strict=True)
    with ThreadPoolExecutor(8) as pool:
        assert tuple(pool.map(lambda file: record("a.pdf", file)["content"], files)) == texts


@pytest.mark.parametrize(
    ("stated", "title"),
    [("Microsoft Word - v2.doc", "Fees"), ("Untitled-1", "Fees"), ("Our fees", "Our fees")],
)
def test_a_title_that_a_program_made_up_gives_way_to_the_heading(stated, title):
    page = [(50, 740, "Fees", 20), (50, 700, "There are none at all.")]

    assert record("a.pdf", pdf(page, title=stated))["title"] == title


def test_word_is_read_with_changes_accepted_and_hidden_text_left_out():
    rows = [("Plan", "Setup", "Monthly"), ("Basic", "", "5"), ("Pro", "20", "")]
    cells = ("".join(f"<w:tc><w:p>{run(cell)}</w:p></w:tc>" for cell in row) for row in rows)
    body = (
        f'<w:p><w:pPr><w:pStyle w:val="Heading1"/></w:pPr>{run("Fees")}</w:p>'
        f"<w:p><w:del><w:r><w:delText>14</w:delText></w:r></w:del><w:ins>{run('30')}</w:ins>"
        f"{run(' days &lt;b&gt;')}{run('our cost', '<w:vanish/>')}</w:p>"
        f"<w:tbl>{''.join(f'<w:tr>{row}</w:tr>' for row in cells)}</w:tbl>"
    )

    assert record("a.docx", word(body)) == {
        "objectID": "a.docx",
        "title": "Fees",
        "content": f"# Fees\n\n30 days <b>\n\n{FEES}",
    }


def test_slides_are_read_with_their_notes_and_without_hidden_ones(upload):
    deck, file = pptx.Presentation(), io.BytesIO()
    first, hidden, last = (deck.slides.add_slide(deck.slide_layouts[1]) for _ in range(3))
    first.shapes.title.text, first.placeholders[1].text = "Returns", "Pack it\nPost it"
    first.notes_slide.notes_text_frame.text = "Labels are free."
    hidden.shapes.title.text = "Our costs"
    hidden.element.set("show", "0")
    last.shapes.title.text = "Fees"
    table = last.shapes.add_table(2, 2, 0, 0, 900, 900).table
    table.cell(0, 0).text, table.cell(0, 1).text, table.cell(1, 1).text = "Plan", "Fee", "5"
    last.shapes.add_group_shape().shapes.add_textbox(0, 5000, 9, 9).text = "In a group"
    deck.save(file)

    report = upload("deck.pptx", file.getvalue())

    assert "Slide 2 is hidden" in report
    assert "notes were read" in report
    assert Document.objects.get().body == (
        "# Returns\n\n- Pack it\n- Post it\n\nLabels are free.\n\n"
        "## Fees\n\n| Plan | Fee |\n| --- | --- |\n|  | 5 |\n\nIn a group"
    )


def test_an_archive_keeps_its_folders_and_one_bad_file_loses_no_other(upload):
    members = {
        "billing/index.md": "# Billing",
        "shipping\\index.md": "Café au lait".encode("cp1252"),
        "locked.pdf": pdf([(50, 700, "A")], password="x"),
        "old.doc": OLE,
        "scan.pdf": pdf([(50, 700, "Fees follow.")], []),
        "own.md": '+++\nuserToken = "ann"\n+++\nA lease',
        "hats.csv": "id,name\n7,Beret\n",
        "logo.png": "x",
        "__MACOSX/billing/._index.md": "x",
        ".git/notes.txt": "x",
    }

    report = upload("help.zip", archive(members))

    assert dict(Document.objects.values_list("object_id", "owner")) == {
        **dict.fromkeys(["billing/index.md", "shipping/index.md", "scan.pdf", "7"], ""),
        "own.md": "ann",
    }
    assert Document.objects.get(object_id="shipping/index.md").body == "Café au lait"
    for line in (
        "5 documents added, 0 updated, 2 left out",
        "locked.pdf: The PDF needs a password",
        "old.doc: The file is in Word's old format",
        "scan.pdf: Page 2 has no text",
        "passed over: .png (1).",
    ):
        assert line in report
    assert "0 documents added, 5 updated" in upload("help.zip", archive(members))


def test_a_file_that_cannot_be_read_is_refused_with_its_cause(upload, settings):
    settings.MAX_UPLOAD_BYTES = 2**20
    large = word("", **{"word/media/a.png": bytes(600_000)})

    for name, content, cause in [
        (
            "a.html",
            '<title>Help</title><div id="root">Loading…</div><script></script>',
            "by scripts",
        ),
        ("a.docx", OLE + "EncryptedPackage\0".encode("utf-16-le"), "needs a password"),
        ("a.pptx", OLE + "PowerPoint Document\0".encode("utf-16-le"), "Save it as .pptx"),
        ("a.doc", OLE, "Save it as .docx"),
        ("a.txt", pdf([]) + bytes(range(128, 256)), "is a PDF, though its name ends in .txt"),
        ("a.pdf", "<!DOCTYPE html><p>Sign in", "is a web page"),
        ("a.pptx", word(""), "is a Word document"),
        ("a.docx", word("<w:p>"), "it is damaged"),
        ("a.docx", word(" " * 2**20), "Unpacked, the file is over 1 MB"),
        ("a.zip", archive({"a.txt": " " * 2**21}), "Unpacked, the file is over 1 MB"),
        ("a.zip", archive({"a.docx": large, "b.docx": large}), "Unpacked, the file is over 1 MB"),
        ("a.zip", archive({"a.txt": "Text"})[:-30], "damaged or incomplete"),
        ("a.zip", archive({"a.png": "x"}), "has no file that ends in"),
    ]:
        assert cause in upload(name, content)
    assert not Document.objects.exists()


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.sampled_from(["a.pdf", "a.docx", "a.zip"]), st.integers(0, 900), st.binary(max_size=4))
def test_a_damaged_file_is_read_or_refused_and_never_crashes(name, at, damage):
    whole = {"a.pdf": pdf(CELLS), "a.docx": word(f"<w:p>{run('A')}</w:p>")}
    data = whole.get(name) or archive(whole)
    at %= len(data)
    try:
        rows = list(readers.read(name, io.BytesIO(data[:at] + damage + data[at + len(damage) :])))
    except UnreadableFile as error:
        rows = [error]

    assert rows
