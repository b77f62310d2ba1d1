"""Citations beside code, and phone numbers among right-to-left words, as people are shown them."""

import re

import pytest

from conversations.models import Conversation
from dashboard.language import citations, markdown
from tests.support.chat import CHAT, Guest
from tests.support.knowledge import add_documents, search_tool

pytestmark = pytest.mark.database_independent


@pytest.mark.parametrize(
    ("text", "code", "prose"),
    [
        ("```sh\nrun\n``` [[1]]\n\nThen go.", "run", "(1) Then go."),
        ("- Do:\n  ~~~\n  run\n  ~~~[[1]][[2]].\n- Go", "run", "Do: (1)(2). Go"),
        ("```\nrun it [[1]]\nagain\n```", "run it\nagain", "(1)"),
        ("```\na[[1]]\nb = [[1]]\nreturn [[1]]\nf [[9]]\n```", "a[[1]]\nb = [[1]]\nreturn [[1]]\nf [[9]]", ""),
        ("Use `a[[1]]` [[2]]", "a[[1]]", "Use (2)"),
    ],
)  # fmt: skip
def test_a_citation_never_breaks_code(text, code, prose):
    drawn = citations.draw(markdown.render(text), {"1", "2"}, lambda mark: f"({mark[1]})")

    before, inside, after = re.split(r"</?code[^>]*>", drawn)
    assert inside.strip() == code
    assert re.sub(r"<[^>]*>", " ", before + after).split() == prose.split()


@pytest.mark.parametrize(
    "number", ["+972 3 123 4567", "(03) 123-4567", "+1 (555) 010-0199", "٠٥٠ ١٢٣ ٤٥٦٧", "*2700"]
)
def test_a_phone_number_is_isolated_only_among_right_to_left_words(number):
    for render in (markdown.render, markdown.with_numbers_isolated):
        assert f'ל-<bdi dir="ltr">{number}</bdi>.' in render(f"התקשרו ל-{number}.")
        assert "<bdi" not in render("Call +972 3 123 4567") + render("בין 10 - 20 ימים")


def test_the_chat_and_the_inbox_draw_them_alike(api, provider, model, admin):
    add_documents(api, [{"objectID": "r", "title": "Lists", "content": "Lists have items"}])
    agent = api.agent(provider, config=CHAT, tools=[search_tool() | {"searchFirst": True}])
    model.will("```r\nitems[[1]]\n``` [[1]]\n\n**Done**")

    shown = Guest(agent).say("Lists?")

    for page in (shown, admin.get(Conversation.objects.get().get_absolute_url()).text):
        assert re.search(r'items\[\[1\]\]\n</code></pre>\s*<p><\w+ class="cite"', page)
        assert "<strong>Done</strong>" in page
