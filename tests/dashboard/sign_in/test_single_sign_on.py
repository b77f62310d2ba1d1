"""Against a real OpenID provider on loopback."""

from datetime import timedelta

import httpx2
import pytest
from django.core.management import call_command
from oidc_provider_mock import run_server_in_thread

from dashboard.accounts import membership
from dashboard.members import Member
from tests.support.http import PASSWORD, TLS, Visitor, words
from tests.support.single_sign_on import RULES, is_in


@pytest.fixture
def come_back(server, admin, settings, start_provider):
    """Signs in at the provider, and gives the visitor and the address that it sends them to."""
    start_provider()

    def go(email, sub=None, wanted="", **claims):
        visitor, sub = Visitor(server), sub or email
        with httpx2.Client(verify=TLS) as browser:
            claims = {"email": email, "email_verified": True, **claims}
            browser.put(f"{settings.OIDC_ISSUER}/users/{sub}", json=claims).raise_for_status()
            there = visitor.get("/login/oidc/", params={"next": wanted}).headers["Location"]
            return visitor, browser.post(there, data={"sub": sub}).headers["Location"]

    return go


@pytest.fixture
def arrive(come_back):
    def go(*who, **claims):
        visitor, callback = come_back(*who, **claims)
        visitor.outcome = visitor.get(callback)
        return visitor

    return go


def set_rules(admin, /, **rules):
    return admin.submit(RULES, groups_claim="groups", **rules)


def refusal(visitor):
    assert (visitor.outcome.status_code, is_in(visitor)) == (403, False)
    return words(visitor.outcome)


def role_of(email):
    return Member.objects.get(email=email).role


def test_a_member_is_matched_by_a_verified_address_and_lands_where_they_wanted(server, arrive):
    visitor = arrive("Admin@Example.com", wanted="/agents/")

    assert 'href="/login/oidc/' in Visitor(server).get("/login/").text
    assert (visitor.outcome.headers["Location"], Member.objects.count()) == ("/agents/", 1)
    assert "By single sign-on" in visitor.read("/settings/account/security/")
    assert arrive("Admin@Example.com", wanted="//far.example").outcome.headers["Location"] == "/"


@pytest.mark.parametrize("verified", [False, None, "false"])
def test_an_unverified_address_is_refused(arrive, verified):
    assert "has not verified" in refusal(arrive("admin@example.com", email_verified=verified))


def test_an_expired_token_is_refused(arrive, start_provider):
    start_provider(access_token_max_age=timedelta(minutes=-5))

    assert "was not accepted (expired token)" in refusal(arrive("admin@example.com"))


def test_a_provider_that_names_another_issuer_is_refused(come_back, settings):
    visitor, callback = come_back("admin@example.com")
    settings.OIDC_ISSUER += "/."
    visitor.outcome = visitor.get(callback)

    assert "names another issuer" in refusal(visitor)


def test_a_token_from_another_issuer_is_refused(arrive, monkeypatch):
    from oidc_provider_mock._app import OpenIDCode

    own = OpenIDCode.get_jwt_config
    monkeypatch.setattr(
        OpenIDCode, "get_jwt_config", lambda *given: own(*given) | {"iss": "https://far.example"}
    )

    assert "was not accepted (invalid claim)" in refusal(arrive("admin@example.com"))


def test_an_answer_is_only_good_in_the_browser_that_asked(server, come_back):
    other = Visitor(server)

    other.outcome = other.get(come_back("admin@example.com")[1])

    assert "was not accepted" in refusal(other)


def test_a_newcomer_needs_an_invitation_a_group_or_a_default_role(admin, arrive):
    assert "is not a member here" in refusal(arrive("new@example.com"))

    set_rules(admin, editor="Product, Design", admin="IT")
    assert is_in(arrive("both@example.com", groups=["Design", "IT"]))
    assert "is not a member here" in refusal(arrive("new@example.com", groups=["Sales"]))

    set_rules(admin, default_role="viewer")
    admin.submit("/settings/members/invite/", email="asked@example.com", role="reviewer")
    assert is_in(arrive("new@example.com"))
    assert is_in(arrive("asked@example.com"))
    roles = [role_of(f"{name}@example.com") for name in ("both", "new", "asked")]
    assert roles == ["admin", "viewer", "reviewer"]


def test_a_role_follows_its_group(admin, arrive):
    set_rules(admin, editor="Product", reviewer="Support")
    arrive("a@example.com", groups=["Product"])

    arrive("a@example.com", groups=["Support"])

    assert role_of("a@example.com") == "reviewer"
    for _ in range(2):
        assert "no longer in a group" in refusal(arrive("a@example.com", groups=[]))
    assert role_of("a@example.com") == "viewer"


def test_the_last_admin_follows_their_group_once_there_is_another(admin, arrive):
    set_rules(admin, admin="IT", default_role="viewer")
    arrive("admin@example.com", groups=["IT"])

    arrive("admin@example.com", groups=[])
    assert role_of("admin@example.com") == "admin"
    arrive("next@example.com", groups=["IT"])
    arrive("admin@example.com", groups=[])
    assert role_of("admin@example.com") == "viewer"


def test_only_the_allowed_domains_come_in(admin, arrive):
    set_rules(admin, domains="@Example.com", default_role="viewer")

    assert is_in(arrive("a@example.com"))
    for email in ("a@notexample.com", "a@example.com.far.example"):
        assert "at your domain cannot" in refusal(arrive(email))


def test_a_reused_address_and_a_deactivated_member_are_refused(arrive):
    member = membership.add("a@example.com", "editor", PASSWORD, actor="test")
    arrive(member.email, "first")

    assert "another account at the provider" in refusal(arrive(member.email, "second"))
    membership.change(member, role="editor", is_active=False, actor="test")
    assert "deactivated" in refusal(arrive(member.email, "first"))


def test_passwords_are_turned_off_and_a_command_is_the_way_back(server, admin, arrive):
    assert "single sign-on first" in words(set_rules(admin, passwords_off="on"))
    by_provider = arrive("admin@example.com")

    set_rules(by_provider, passwords_off="on")

    assert (is_in(by_provider), is_in(admin)) == (True, False)
    assert 'type="password"' not in admin.get("/login/").text
    assert admin.sign_in("admin@example.com").status_code == 403
    call_command("allow_passwords")
    assert Visitor(server).sign_in("admin@example.com").status_code == 302


def test_a_provider_that_is_down_is_said_to_be(server, admin, settings):
    with run_server_in_thread() as stopped:
        settings.OIDC_ISSUER = f"http://localhost:{stopped.server_port}"

    assert "could not be used" in words(Visitor(server).get("/login/oidc/"))
