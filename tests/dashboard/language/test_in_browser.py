import pytest
from playwright.sync_api import expect

from conversations.models import Conversation

pytestmark = pytest.mark.database_independent

ANSWER = (
    "iPhone متوفر الآن، شغّل `pay --now` ثم راجع [المنتج](/product/1):\n\n"
    "- الدفع\n- الشحن\n\n```\nprint(total);\n```\n\n"
    + "".join(f"|{cell * 14}\n" for cell in ("Plan|", "--:|", "$1,299.00<br>yearly|"))
)


def test_an_answer_keeps_its_directions_and_a_wide_table_scrolls(page, agent, model):
    model.will(ANSWER)
    agent.ask("كم السعر؟", id="c")
    page.goto(Conversation.objects.get().get_absolute_url())
    answer = page.locator(".markdown")

    for part, direction in {"p": "rtl", "ul": "rtl", "p code": "ltr", "pre": "ltr"}.items():
        expect(answer.locator(part)).to_have_css("direction", direction)
    expect(answer.get_by_role("link")).to_have_count(0)
    assert answer.locator("table").evaluate("table => table.scrollWidth > table.clientWidth")
    assert answer.evaluate("answer => answer.scrollWidth == answer.clientWidth")
    lines = """cell => {
        const price = new Range();
        price.selectNode(cell.firstChild);
        return price.getClientRects().length;
    }"""
    assert answer.locator("td").first.evaluate(lines) == 1
    for label in ("Search", "Note"):
        page.get_by_label(label, exact=True).fill("الشحن")
        expect(page.get_by_label(label, exact=True)).to_have_css("direction", "rtl")


def test_the_enter_that_confirms_a_word_does_not_send_it(page, agent, model):
    page.goto(f"{agent.path}/")
    box = page.get_by_label("Message", exact=True)
    expect(page.get_by_label("Instructions", exact=True)).to_be_enabled()
    box.fill("日本")

    # In Safari's order.
    box.dispatch_event("compositionend")
    box.dispatch_event("keydown", {"key": "Enter", "keyCode": 229})
    box.fill("日本語")
    box.press("Enter")

    expect(page.get_by_text("What the model saw")).to_be_visible()
    assert model.last.messages[1:] == [("user", "日本語")]


def test_text_boxes_follow_what_is_typed(page, agent):
    page.goto(f"{agent.path}/")

    for label in ("Instructions", "Message"):
        page.get_by_label(label, exact=True).fill("שלום!")
        expect(page.get_by_label(label, exact=True)).to_have_css("direction", "rtl")
