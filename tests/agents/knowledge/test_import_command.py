"""`greenroom import-knowledge`"""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from django.core.management import CommandError, call_command
from django.db import connection

from agents.knowledge.models import Document, Index
from tests.support.http import ok

pytestmark = pytest.mark.database_independent
RETURNS = "# Returns\nUnused items can be returned within 30 days for a refund."


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def run(*sources):
    def command():
        with closing(connection):
            call_command("import_knowledge", "help", *map(str, sources))

    # Playwright keeps an event loop on this thread.
    with ThreadPoolExecutor(1) as pool:
        pool.submit(command).result()


def test_files_and_folders_are_searchable_by_meaning_when_it_returns(
    api, embedder, tmp_path, capsys
):
    write(
        tmp_path,
        {
            "en/index.md": RETURNS,
            "en/billing/index.md": "# Billing\nWe take cards.",
            "en/.git/notes.md": "Hidden",
            "en/logo.png": "",
            "en/broken.pdf": "Not a PDF",
            "de/index.md": "# Größen\nSie fallen klein aus.",
            "hats.csv": "id,name\nfez,Fez",
        },
    )

    run(*(tmp_path / name for name in ("en", "de", "hats.csv", "missing.md")))

    report, progress = capsys.readouterr()
    ids = set(Document.objects.values_list("object_id", flat=True))
    assert ids == {"en/index.md", "de/index.md", "billing/index.md", "fez"}
    for line in (
        "1 file of other kinds",
        "missing.md: There is no such",
        "broken.pdf:",
        "has 4 doc",
    ):
        assert line in report
    assert "Reading hats.csv (5 of 5)" in progress
    assert ok(api.get("/indices/help"))["pending"] == 0
    found = ok(api.post("/indices/help/query", json={"query": "Can I send my purchase back?"}))
    assert found["hits"][0]["objectID"] == "en/index.md"


def test_a_website_is_read_and_reading_it_again_is_no_failure(server, tmp_path, capsys):
    write(tmp_path, {"index.html": f"<title>Returns</title><main><p>{RETURNS[10:] * 5}</p></main>"})
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as site:
        threading.Thread(target=site.serve_forever, args=[0.05], daemon=True).start()
        for _ in range(2):
            run(f"http://127.0.0.1:{site.server_port}/")
        site.shutdown()

    assert "1 unchanged" in capsys.readouterr().out
    assert Document.objects.get().source.startswith("website:")


def test_it_fails_and_leaves_no_index_when_nothing_can_be_read(server, tmp_path):
    write(tmp_path, {"broken.pdf": "Not a PDF"})

    with pytest.raises(CommandError, match="Nothing could be read") as failure:
        run(tmp_path, tmp_path / "missing", "http://")

    assert (failure.value.returncode, Index.objects.count()) == (1, 0)


@pytest.mark.parametrize(
    ("flags", "titles", "printed"),
    [
        ([], ["Cap", "Fez", "Big mug"], "Overwritten: Mug (ID 1), from “faq1.csv”."),
        (["--add"], ["Cap", "Fez", "Mug", "Big mug"], "Both are kept"),
        (["--replace"], ["Fez", "Mug", "Big mug"], "Removed: Cap (ID 2)."),
    ],
)
def test_a_second_file_overwrites_adds_or_replaces(
    server, tmp_path, capsys, flags, titles, printed
):
    write(tmp_path, {"faq1.csv": "id,name\n1,Mug", "faq2.csv": "id,name\n2,Cap\n3,Fez"})
    run(tmp_path)
    write(tmp_path, {"faq2.csv": "id,name\n1,Big mug\n3,Fez"})

    run(tmp_path / "faq2.csv", *flags)

    assert sorted(map(str, Document.objects.all())) == sorted(titles)
    assert printed in capsys.readouterr().out
    with pytest.raises(CommandError, match="not allowed with"):
        run(tmp_path, "--add", "--replace")
