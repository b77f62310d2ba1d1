import re

import pytest

from dashboard.access.models import ApiKey
from dashboard.accounts import invitations
from dashboard.members import Member
from tests.support.http import PASSWORD, Api, Visitor, ok, words


def test_the_first_admin_link_works_once(server):
    earlier, link = invitations.first_admin_path(), invitations.first_admin_path()
    visitor = Visitor(server)

    assert "too common" in words(visitor.submit(link, email="Me@example.com", password="password"))
    assert visitor.submit(link, email="Me@example.com", password=PASSWORD).status_code == 302
    assert (Member.objects.get().email, Member.objects.get().role) == ("me@example.com", "admin")
    assert [Visitor(server).get(used).status_code for used in (link, earlier)] == [404, 404]
    assert invitations.first_admin_path() is None


def test_repeated_failures_lock_sign_in_whatever_the_letter_case(server, admin, signed_in):
    visitor = Visitor(server)
    for email in ("admin", "Admin", "ADMIN", "aDmin", "adMin"):
        visitor.sign_in(f"{email}@example.com", "wrong")

    locked = visitor.sign_in("admin@example.com")
    assert (locked.status_code, "Too many attempts" in locked.text) == (429, True)
    assert "Overview" in signed_in("editor").read("/")


def test_a_post_without_its_csrf_token_is_refused(admin):
    assert admin.post("/settings/keys/new/", data={"name": "k", "acl": "search"}).status_code == 403
    assert not ApiKey.objects.exists()


def test_pages_have_a_strict_policy_and_are_not_cached(admin):
    headers = admin.get("/").headers

    assert "default-src 'self'" in headers["Content-Security-Policy"]
    assert "unsafe" not in headers["Content-Security-Policy"]
    assert headers["Cache-Control"] == "no-store"


def test_an_expired_sign_in_never_lands_in_a_fragment(admin):
    admin.submit("/logout/")

    assert (
        ok(admin.get("/agents/new/", headers={"HX-Request": "true"}), 401)["message"]
        == "Your sign-in has expired."
    )


def test_a_key_is_shown_once_stored_hashed_and_revoked_at_once(server, admin):
    key = re.search(
        r"gr_\w+", admin.submit("/settings/keys/new/", name="Shop", acl="settings").text
    )[0]
    api = Api(server, key)

    assert key not in admin.get("/settings/keys/").text + str(list(ApiKey.objects.values()))
    ok(api.get("/agents"))
    assert "logs" in ok(api.get("/configuration"), 403)["message"]
    admin.submit(f"/settings/keys/{ApiKey.objects.get().pk}/revoke/")
    assert api.get("/agents").status_code == 401


@pytest.mark.parametrize(
    ("header", "remedy"),
    [
        ("X-Algolia-Application-Id", "set GREENROOM_APP_ID"),
        ("X-Algolia-API-Key", "Settings, API keys"),
    ],
)
def test_a_credential_from_algolia_is_refused_with_its_remedy(api, header, remedy):
    assert remedy in ok(api.get("/agents", headers={header: "B1G2GM9NG0"}), 401)["message"]


@pytest.mark.parametrize("header", ["X-Algolia-Application-Id", "X-Algolia-API-Key"])
@pytest.mark.parametrize("value", ["", "wrong"])
def test_a_wrong_credential_is_401_and_readable_from_any_origin(api, header, value):
    response = api.get("/agents", headers={header: value, "Origin": "https://shop.example"})

    assert ok(response, 401)["error"] == "UNAUTHORIZED"
    assert response.headers["Access-Control-Allow-Origin"] == "*"
