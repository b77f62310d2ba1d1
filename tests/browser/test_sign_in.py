import pyotp
import pytest
from playwright.sync_api import expect

from tests.support.browsing import look
from tests.support.http import PASSWORD

pytestmark = pytest.mark.database_independent


def test_a_member_sets_up_a_second_factor_and_then_uses_single_sign_on(
    server,
    admin,
    new_page,
    settings,
    start_provider,
):
    start_provider()
    page, email = new_page(admin), admin.member.email
    page.goto(f"{server}/settings/account/")
    page.get_by_role("link", name="Set up").click()
    expect(page.get_by_alt_text("QR code")).to_be_visible()
    look(page, "second-factor")
    page.locator("[name=code]").fill(pyotp.TOTP(page.locator("main pre").inner_text()).now())
    page.get_by_role("button", name="Turn on").click()
    expect(page.get_by_text("Save your recovery codes")).to_be_visible()
    recovery = page.locator("main pre").inner_text().split()
    look(page, "recovery-codes")

    phone = new_page(viewport={"width": 390, "height": 700})
    phone.goto(f"{server}/settings/account/")
    look(phone, "sign-in")
    phone.locator("[name=username]").fill(email)
    phone.locator("[name=password]").fill(PASSWORD)
    phone.keyboard.press("Enter")
    phone.locator("[name=code]").fill(recovery[0])
    look(phone, "sign-in-code")
    phone.keyboard.press("Enter")
    expect(phone.get_by_text("9 recovery codes left")).to_be_visible()
    page.goto(f"{server}/settings/account/")
    expect(page.get_by_text("This one")).to_be_visible()
    look(page, "account")
    page.get_by_role("button", name="End").click()
    expect(page.get_by_text("Signed out there.")).to_be_visible()

    claims = {"email": email, "email_verified": True}
    phone.request.put(f"{settings.OIDC_ISSUER}/users/{email}", data=claims)
    # The provider's page asks for a style sheet from elsewhere.
    phone.route("https://**", lambda route: route.abort())
    phone.goto(f"{server}/settings/sign-in/")
    phone.get_by_role("link", name="single sign-on").click()
    phone.locator("input[name=sub]").fill(email)
    phone.keyboard.press("Enter")
    expect(phone.get_by_label("Turn passwords off")).to_be_visible()
    phone.set_viewport_size({"width": 1280, "height": 900})
    look(phone, "sign-in-rules")

    phone.get_by_label("Allowed email domains").fill("exmaple.com")
    phone.get_by_role("button", name="Save").click()
    expect(phone.get_by_text("not saved yet")).to_be_visible()
    look(phone, "sign-in-rules-untested")
    phone.get_by_role("link", name="Test sign-in").click()
    phone.locator("input[name=sub]").fill(email)
    phone.keyboard.press("Enter")
    expect(phone.get_by_text("The test sign-in failed")).to_be_visible()
    look(phone, "sign-in-test-failed")
    phone.get_by_role("link", name="Back to your change").click()
    phone.get_by_role("button", name="Discard").click()
    expect(phone.get_by_label("Allowed email domains")).to_be_empty()
