"""Fix next adds users' questions to the document that should have answered them."""

import html
import re

import pytest

from agents.knowledge.models import Document
from conversations.improving.fixes.models import Fix
from tests.support.fixes import answer_url, ask, gap_url, prefilled
from tests.support.http import ok, streamed_text
from tests.support.knowledge import add_documents

WRAPPING = {"objectID": "wrap", "title": "Presents", "content": "We wrap any order for $3."}
ASKED = [
    "Can you wrap it in festive paper with ribbons?",
    "Festive paper with ribbons, can you wrap it?",
    "Can you wrap it in festive paper with ribbons for Zelda, zq@example.com?",
]


def offered(visitor, url):
    boxes = re.findall(r'name="asked" value="([^"]*)" (checked)?', visitor.get(url).text)
    return {html.unescape(text): bool(ticked) for text, ticked in boxes}


@pytest.fixture
def missed(api, quoting, embedder, monkeypatch):
    """The key of a document that is near to what was asked, and that the search did not vouch for."""
    monkeypatch.setattr("agents.knowledge.answerable._ENOUGH", 0.65)
    add_documents(
        api, [WRAPPING], quoting.api.get(quoting.path).json()["tools"][0]["indices"][0]["index"]
    )
    ask(quoting, ASKED)
    document = Document.objects.get(object_id="wrap")
    return f"{document.index_id}:wrap"


def test_one_click_adds_what_several_users_share(quoting, admin, missed):
    boxes = offered(admin, gap_url())
    assert boxes == {
        **dict.fromkeys(ASKED[:2], True),
        "Can you wrap it in festive paper with ribbons for Zelda,": False,
    }

    admin.submit(gap_url(), questions=missed, asked=[*ASKED[:2], "Never asked"])

    assert sorted(Document.objects.get(object_id="wrap").record["questions"]) == sorted(ASKED[:2])
    assert Fix.objects.get().object_id == "wrap"
    said = streamed_text(quoting.ask(ASKED[0], cache=False))
    assert ("$3" in said, "ribbons" in said) == (True, False)


def test_a_reviewer_cannot_and_erased_words_are_not_added(api, quoting, admin, signed_in, missed):
    reviewer, [own] = signed_in("reviewer"), offered(admin, answer_url())
    assert offered(reviewer, gap_url()) == {}
    assert reviewer.submit(gap_url(), questions=missed, asked=ASKED[0]).status_code == 403
    ask(quoting, ["Wrap it with ribbons in festive paper?"])

    ok(api.delete(f"{quoting.path}/conversations/c4"))

    assert "no longer kept" in admin.submit(gap_url(), questions=missed, asked=own).text
    assert "questions" not in Document.objects.get(object_id="wrap").record


def test_a_measure_stays_in_a_question_and_what_identifies_goes(quoting, admin):
    for asked, kept in {
        "Does the 1500W kettle work on 110V in size 42?": None,
        "Is the 4K one like the XR-7, with 2 years of cover?": None,
        "Where is order #48213 or ORD48213?": "Where is order or ?",
        "Ring +47 912 34 567 or 555-0134 about it": "Ring or about it",
        "Send it to LS12 3AB, login hunter2": "Send it to , login",
        "I was born on 12/03/1990 with PIN 4471": "I was born on with PIN",
    }.items():
        ask(quoting, [asked])
        assert prefilled(admin.get(answer_url())) == (kept or asked)
