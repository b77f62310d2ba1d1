import pytest
from playwright.sync_api import expect

from conversations.models import Conversation
from tests.support.analysis import analyse
from tests.support.browsing import look
from tests.support.verdicts import bookings, load

pytestmark = pytest.mark.database_independent


def test_twenty_checks_by_keyboard_turn_the_guess_into_a_range(agent, admin, signed_in, new_page):
    load(admin, agent, bookings(42, 18))
    analyse()
    reviewer = signed_in("reviewer")
    page = new_page(reviewer)
    page.goto("/")
    expect(page.get_by_role("heading", name="at a guess")).to_contain_text("100% helped")
    look(page, "helped-guess")
    page.get_by_role("button", name="Check 20 conversations").click()

    def press(left, key=None):
        expect(page.get_by_text(f"· {left} left")).to_be_visible()
        page.wait_for_load_state()
        assert "Confirmed" not in page.locator("main").inner_text()
        page.keyboard.press(key or ("n" if page.get_by_text("Sadly").count() else "y"))

    press(20, "s")
    press(19, "n")
    press(18, "b")
    expect(page.get_by_text("The answer so far is No.")).to_be_visible()
    look(page, "spot-check")
    phone = new_page(reviewer, viewport={"width": 390, "height": 700}, color_scheme="dark")
    phone.goto("/conversations/spot-checks/")
    look(phone, "spot-check-phone")
    press(18)
    expect(page.get_by_text("Each skip widens")).to_be_visible()
    for left in range(18, 0, -1):
        press(left)

    expect(page.get_by_role("heading", name="19 spot checks so far")).to_be_visible()
    page.get_by_role("button", name="Answer the 1 skipped check").click()
    press(1)
    expect(page.get_by_role("heading", name="from 20 spot checks")).to_contain_text("Between")
    look(page, "spot-checks-done")
    given = dict(
        Conversation.objects.exclude(correction=None).values_list("external_id", "correction")
    )
    assert len(given) == 20
    assert all((verdict == "confirmed") == id.startswith("good") for id, verdict in given.items())

    analyse()
    for each, name in ((page, "helped-range"), (phone, "helped-range-phone")):
        each.goto("/")
        expect(each.get_by_role("heading", name="from 20 spot checks")).to_be_visible()
        look(each, name)
