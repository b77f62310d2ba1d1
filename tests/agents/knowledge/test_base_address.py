"""Links for uploaded articles that have only a path or a slug."""

import io
import zipfile
from urllib.parse import urlsplit

import pytest
from django.core.management import CommandError, call_command
from hypothesis import given
from hypothesis import strategies as st

from agents.knowledge import base_address
from agents.knowledge.models import Document, Index
from dashboard.jobs.models import Job
from tests.support.inbox import on_a_thread, run_jobs

pytestmark = pytest.mark.database_independent
BASE = "https://example.com/help/"


def links():
    return {each.object_id: each.record.get("url") for each in Document.objects.all()}


def test_an_archive_s_files_link_to_their_paths_and_slugs(upload):
    files = {
        "billing/refunds.md": ("Text", f"{BASE}billing/refunds"),
        "billing/index.md": ("Text", f"{BASE}billing/"),
        "README.md": ("Text", BASE),
        "Größen #1.html": ("<p>Text</p>", f"{BASE}Gr%C3%B6%C3%9Fen%20%231.html"),
        "billing/a.md": ("---\nslug: cards\n---\nText", f"{BASE}billing/cards"),
        "billing/b.md": ("---\npermalink: /help/vat/\n---\nText", f"{BASE}vat/"),
        "own.md": ("---\nurl: https://example.org/own\n---\nText", "https://example.org/own"),
    }
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, (text, _) in files.items():
            archive.writestr(f"export/{name}", text)

    report = upload("export.zip", packed.getvalue(), base_address=BASE.rstrip("/"))

    assert links() == {f"export/{name}": link for name, (_, link) in files.items()}
    assert f"{BASE}billing/refunds" in report
    assert not any("_slug" in each.record for each in Document.objects.all())


@pytest.mark.parametrize("column", ["url", "Slug", "Link", "path"])
def test_rows_link_to_their_paths_and_slugs(upload, column):
    cells = ["returns", "/help/a%20b#c", "", "javascript:alert(1)", "//example.org/x", "../x"]
    rows = "".join(f"{n},Title {n},Some text,{cell}\n" for n, cell in enumerate(cells))

    report = upload("faq.csv", f"id,title,text,{column}\n{rows}".encode(), base_address=BASE)

    whole = {key: link for key, link in links().items() if str(link).startswith("http")}
    assert whole == {"0": f"{BASE}returns", "1": f"{BASE}a%20b#c"}
    assert "4 documents have no link" in report


def test_it_holds_for_the_next_upload_and_can_be_changed_or_emptied(upload, admin):
    upload("returns.md", b"Within 30 days.", base_address=BASE)
    upload("returns.md", b"Within 14 days.")
    assert links() == {"returns.md": f"{BASE}returns"}

    for base, link in [("http://wiki/?page=", "http://wiki/?page=returns"), ("", None)]:
        job = Job.objects.filter(kind="import_documents").latest("pk")
        again = f"{Index.objects.get().get_absolute_url()}imports/{job.pk}/again/"
        admin.submit(again, base_address=base)
        run_jobs()
        assert links() == {"returns.md": link}


@pytest.mark.parametrize("base", ["javascript:alert(1)", "ftp://example.com/", "example.com"])
def test_only_web_addresses_are_taken(upload, base):
    assert "starts with http:// or https://" in upload("a.md", b"Text", base_address=base)
    assert not links()


def test_the_command_takes_one_and_prints_the_links(server, tmp_path, capsys):
    (tmp_path / "billing").mkdir()
    (tmp_path / "billing/refunds.md").write_text("Within 30 days.")
    arguments = ["import_knowledge", "Help centre", str(tmp_path), "--base-address"]

    with pytest.raises(CommandError, match="starts with http"):
        on_a_thread(call_command, *arguments, "file:///help")
    on_a_thread(call_command, *arguments, BASE)

    assert f"Link: {BASE}billing/refunds" in capsys.readouterr().out
    assert links() == {"billing/refunds.md": f"{BASE}billing/refunds"}


@given(st.lists(st.sampled_from([*'/\\.:?#@ "<é\n', "..", "%2e", "help", "a"])).map("".join))
def test_a_link_is_always_under_the_base(path):
    for link in (base_address.of_row(BASE, {"slug": path}), base_address.of_file(BASE, path)):
        assert link == "" or link.startswith(BASE)
        assert ".." not in urlsplit(link).path.split("/")
        assert not set(link) & set('\\ "<\n')
