"""Against a real OpenID provider on loopback."""

from datetime import timedelta

import httpx2
import pytest
from django.conf import settings as django_settings
from django.core.management import call_command
from oidc_provider_mock import run_server_in_thread

from dashboard.accounts import membership
from dashboard.members import Member
from dashboard.sign_in import identity
from dashboard.sign_in.models import SignInRules
from tests.support.http import PASSWORD, TLS, Visitor, words
from tests.support.single_sign_on import RULES, is_in


def at_the_provider(there, email, sub=None, **claims):
    """Signs in there, and gives the address to which the provider sends the browser back."""
    with httpx2.Client(verify=TLS) as browser:
        claims, sub = {"email": email, "email_verified": True, **claims}, sub or email
        browser.put(f"{django_settings.OIDC_ISSUER}/users/{sub}", json=claims).raise_for_status()
        return browser.post(there, data={"sub": sub}).headers["Location"]


@pytest.fixture
def come_back(server, admin, start_provider):
    """Signs in at the provider, and gives the visitor and the address that it sends them to."""
    start_provider()

    def go(*who, wanted="", **claims):
        visitor = Visitor(server)
        there = visitor.get("/login/oidc/", params={"next": wanted}).headers["Location"]
        return visitor, at_the_provider(there, *who, **claims)

    return go


@pytest.fixture
def arrive(come_back):
    def go(*who, **claims):
        visitor, callback = come_back(*who, **claims)
        visitor.outcome = visitor.get(callback)
        return visitor

    return go


ENTRA = {"tid": "tenant", "oid": "object", "email_verified": None, "xms_edov": True}
TOO_MANY_GROUPS = {"_claim_names": {"groups": "src1"}}


def propose(admin, /, **rules):
    return admin.submit(RULES, **{"groups_claim": "groups", **rules})


def try_it(admin, email="admin@example.com", **claims):
    there = admin.get(f"{RULES}test/").headers["Location"]
    return words(admin.get(at_the_provider(there, email, **claims), follow_redirects=True))


def set_rules(admin, /, **rules):
    propose(admin, **rules)
    if "not saved yet" in admin.read(RULES):
        assert "The test passed" in try_it(admin, groups=["Other"])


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
    assert "single sign-on first" in words(propose(admin, passwords_off="on"))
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


def test_a_mistyped_domain_is_never_enforced(admin, arrive):
    propose(admin, domains="exmaple.com")

    assert "could not use single sign-on: admin@example.com" in admin.read(RULES)
    assert "example.com is not among the allowed" in try_it(admin)
    assert is_in(admin)
    assert is_in(arrive("admin@example.com"))
    assert 'value="exmaple.com"' in admin.get(RULES).text
    admin.submit(RULES, discard="1")
    assert "exmaple" not in admin.get(RULES).text
    assert "Changed sign-in:" not in admin.read("/settings/audit/")
    assert "is not a domain" in words(propose(admin, domains="example.com; example.org"))


def test_a_tested_domain_ends_the_sessions_from_outside_it(admin, arrive):
    set_rules(admin, default_role="viewer")
    inside, outside = arrive("a@example.com"), arrive("a@example.org")

    set_rules(admin, default_role="viewer", domains="example.com")

    assert [is_in(each) for each in (admin, inside, outside)] == [True, True, False]
    assert "Changed sign-in: allowed email domains" in admin.read("/settings/audit/")


@pytest.mark.parametrize(
    ("rules", "claims", "cause"),
    [
        ({"viewer": "Staff"}, {"groups": ["Staff"]}, "would not be an admin"),
        ({"viewer": "Staff"}, {"email": "b@example.com", "groups": ["Staff"]}, "not be an admin"),
        ({"admin": "IT", "groups_claim": "grups"}, {"groups": ["IT"]}, "no list named “grups”"),
        ({"admin": "IT", "groups_claim": "realm_access.roles"}, {}, "Add to ID token"),
        ({"admin": "IT"}, ENTRA | TOO_MANY_GROUPS, "Groups assigned to the application"),
    ],
)
def test_a_failed_test_says_why_and_changes_nothing(admin, come_back, rules, claims, cause):
    propose(admin, **rules)

    assert cause in try_it(admin, **claims)
    assert list(Member.objects.values_list("role", "subject")) == [("admin", "")]
    assert not SignInRules.objects.exists()


def test_a_mistyped_admin_group_is_caught_even_for_the_last_admin(admin, arrive):
    set_rules(admin, admin="IT")
    arrive("admin@example.com", groups=["IT"])

    propose(admin, admin="TI", default_role="viewer")

    assert "The provider names them: IT" in try_it(admin, groups=["IT"])
    assert SignInRules.current().groups["admin"] == ["IT"]


def test_someone_who_is_no_longer_an_admin_cannot_finish_a_test(admin, come_back):
    membership.add("b@example.com", "admin", PASSWORD, actor="test")
    propose(admin, admin="Mine")
    there = admin.get(f"{RULES}test/").headers["Location"]
    membership.change(admin.member, role="viewer", is_active=True, actor="test")

    admin.get(at_the_provider(there, "admin@example.com", groups=["Mine"]))

    assert (role_of("admin@example.com"), SignInRules.objects.count()) == ("viewer", 0)


def test_google_lets_in_only_accounts_that_an_allowed_domain_manages(
    admin, arrive, settings, monkeypatch
):
    set_rules(admin, domains="example.com, gmail.com", default_role="viewer")
    monkeypatch.setattr(identity, "_GOOGLE", settings.OIDC_ISSUER)

    assert "personal Google account" in refusal(arrive("a@example.com"))
    assert "managed by far.example" in refusal(arrive("a@example.com", hd="far.example"))
    assert is_in(arrive("a@example.com", hd="example.com"))
    assert is_in(arrive("a@gmail.com"))


@pytest.mark.parametrize(
    ("address", "let_in"), [("admin@example.com", True), ("b@example.com", False)]
)
def test_oktas_userinfo_vouches_for_the_same_address_only(arrive, monkeypatch, address, let_in):
    from oidc_provider_mock._app import OpenIDCode

    thin = {"sub": "okta", "email": "admin@example.com"}
    monkeypatch.setattr(OpenIDCode, "generate_user_info", lambda *_: thin)

    assert is_in(arrive(address, "okta")) == let_in


def test_entra_verifies_an_address_with_xms_edov(arrive):
    def come(said):
        return arrive("admin@example.com", **ENTRA | {"xms_edov": said})

    assert all(is_in(come(said)) for said in (True, "1", "True"))
    assert "add the optional claims email and xms_edov" in refusal(come(None))
    assert "verify its domain" in refusal(come("0"))


def test_too_many_groups_in_entra_demote_nobody(admin, arrive):
    set_rules(admin, editor="Product", default_role="viewer")
    arrive("a@example.com", **ENTRA, groups=["Product"])

    assert "more than 200" in refusal(arrive("a@example.com", **ENTRA, **TOO_MANY_GROUPS))
    assert role_of("a@example.com") == "editor"
    assert is_in(arrive("admin@example.com", **ENTRA | {"oid": "admin"}, **TOO_MANY_GROUPS))


def test_a_new_entra_registration_keeps_its_members(arrive):
    arrive("admin@example.com", "old")  # stored by its `sub`
    assert is_in(arrive("admin@example.com", "old", **ENTRA))

    assert is_in(arrive("admin@example.com", "new", **ENTRA))
    assert "another account" in refusal(arrive("admin@example.com", "x", **ENTRA | {"oid": "x"}))


def test_an_admin_unlinks_a_member_whose_account_has_changed(admin, arrive):
    arrive("admin@example.com", "old")
    assert "Unlink their account" in refusal(arrive("admin@example.com", "new"))

    admin.submit(f"/settings/members/{admin.member.pk}/unlink/")

    assert is_in(arrive("admin@example.com", "new"))


@pytest.mark.parametrize(
    ("claim", "claims"),
    [
        ("realm_access.roles", {"realm_access": {"roles": ["IT"]}}),
        ("resource_access.a.b.roles", {"resource_access": {"a.b": {"roles": ["IT"]}}}),
        ("https://example.com/groups", {"https://example.com/groups": ["IT"]}),
    ],
)
def test_groups_are_found_in_an_object_or_under_a_name_with_dots(admin, arrive, claim, claims):
    propose(admin, admin="IT", groups_claim=claim)

    assert "The test passed" in try_it(admin, **claims)
    assert is_in(arrive("new@example.com", **claims))
