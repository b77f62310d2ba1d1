"""An index's page: its sources, and documents that are written and edited there."""

import re

import pytest
from playwright.sync_api import expect

from agents.knowledge import writing
from agents.knowledge.models import Document, Index
from tests.support.browsing import say
from tests.support.http import ok, words
from tests.support.inbox import run_jobs
from tests.support.knowledge import PRODUCTS, add_documents


@pytest.fixture
def index(admin):
    return admin.submit("/knowledge/new/", name="shop").headers["Location"]


def upload(admin, index, name, content):
    admin.submit(f"{index}upload/", files={"file": (name, content)})
    run_jobs()


def opened(admin, index, object_id):
    """The address of a document's form, and its hidden fields."""
    url = f"{index}documents/{Document.objects.get(object_id=object_id).pk}/"
    hidden = re.findall(r'name="(object_id|revision)" value="([^"]*)"', admin.get(url).text)
    return url, dict(hidden)


def test_a_sources_documents_are_listed_and_removed_together(admin, api, index):
    add_documents(api, PRODUCTS)
    Document.objects.filter(object_id="tent").update(source=None)
    upload(admin, index, "hats & caps.csv", "id,name\n1,Beret\n2,Fez")
    upload(admin, index, "broken.pdf", "Not a PDF")

    page = admin.read(index)
    listed = admin.read(index, source="file:hats & caps.csv")
    admin.submit(f"{index}sources/remove/", source="file:hats & caps.csv")
    admin.submit(f"{index}sources/remove/", source="earlier")

    assert re.search("Sent by API .* 2 .* Added earlier .* 1 .* hats & caps.csv File 2", page)
    assert "broken.pdf File 0 The last upload failed" in page
    assert ("Beret" in listed, "boots" in listed) == (True, False)
    assert {d.object_id for d in Document.objects.all()} == {"boots", "wellies"}


@pytest.mark.database_independent
def test_files_beyond_the_first_few_have_a_page_of_their_own(admin, index):
    admin.submit(f"{index}upload/", files=[("file", (f"{n}.txt", "Text")) for n in range(8)])

    assert "2 more" in admin.read(index)
    assert admin.read(f"{index}sources/").count("Reading") == 8
    admin.submit(f"{index}sources/remove/", source="file:7.txt")
    run_jobs()
    assert "Changed" in admin.read(f"{index}sources/", only="file:0.txt")
    assert Document.objects.count() == 7


def test_an_edit_keeps_its_source_and_loses_no_colleagues_edit_silently(admin, index):
    upload(admin, index, "hats.csv", "id,name,content\n1,Beret,Wool")
    url, hidden = opened(admin, index, "1")
    assert "Uploading “hats.csv” again replaces your edit" in admin.read(url)
    admin.submit(url, hidden, title="Beret", body="Felt")

    refused = admin.submit(url, hidden, title="Beret", body="Silk")

    assert (refused.status_code, Document.objects.get().body) == (422, "Felt")
    assert re.search("changed while you were editing.*Silk.*other version.*Felt", words(refused))
    hidden["revision"] = re.search(r'name="revision" value="([^"]*)"', refused.text)[1]
    admin.submit(url, hidden, title="Beret", body="Silk")
    saved = Document.objects.get()
    assert (saved.object_id, saved.source, saved.body) == ("1", "file:hats.csv", "Silk")


@pytest.mark.database_independent
def test_a_users_document_is_hidden_from_viewers_and_no_edit_undoes_its_erasure(
    admin, api, index, signed_in
):
    add_documents(api, [{"objectID": "a", "title": "Ann's order"}], userToken="ann")
    url, hidden = opened(admin, index, "a")
    viewer = signed_in("viewer")
    assert {viewer.get(each).status_code for each in (index, url, f"{url}read/")} == {403}
    ok(api.delete("/user-data/ann"))
    run_jobs()

    refused = admin.submit(url, hidden, title="Ann's order", body="Typed")

    assert re.search("has been deleted.*Typed", words(refused))
    assert not Document.objects.exists()


@pytest.mark.database_independent
def test_a_question_has_one_written_answer(admin, index):
    admin.submit(f"{index}answers/new/", question="Größe?", answer="M")

    again = admin.submit(f"{index}answers/new/", question="GRÖSSE?", answer="L")
    writing.write_answer(Index.objects.get(), "größe?", "XL")

    assert "already has an answer" in words(again)
    [document] = Document.objects.all()
    assert (document.source, document.record) == ("written", {"question": "größe?", "answer": "XL"})


@pytest.mark.database_independent
def test_an_answer_is_written_read_edited_and_given_to_a_new_agent(page, index):
    dialog = page.get_by_role("dialog")
    page.goto(index)
    page.get_by_role("button", name="Write an answer").click()
    dialog.get_by_label("Question").fill("Do you wrap gifts?")
    dialog.get_by_label("Answer", exact=True).fill("Yes, for $3.")
    dialog.get_by_role("button", name="Save").click()
    expect(page.get_by_role("region", name="Sources")).to_contain_text("Written here")
    page.get_by_role("link", name="Do you wrap gifts?").click()
    dialog.get_by_role("button", name="Edit").click()
    dialog.get_by_label("Answer", exact=True).fill("Yes, for nothing.")
    dialog.get_by_role("button", name="Save").click()
    expect(page.get_by_role("cell", name="Yes, for nothing.")).to_be_visible()

    page.goto("/agents/new/")
    page.get_by_label("Name").fill("Helper")
    page.get_by_label("Knowledge").select_option("shop")
    page.get_by_role("button", name="Create agent").click()
    say(page, "Can you wrap it as a gift?")

    expect(page.locator(".assistant .markdown")).to_contain_text("Yes, for nothing.")
    page.get_by_role("link", name="Tools and knowledge").click()
    page.get_by_role("button", name="Edit").click()
    dialog.get_by_label("Search first").uncheck()
    dialog.get_by_role("button", name="Save tool").click()
    expect(page.get_by_text("when the model chooses to")).to_be_visible()
