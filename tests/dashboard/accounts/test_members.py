import re

from dashboard.accounts.models import Invitation
from dashboard.members import Member
from tests.support.http import PASSWORD, Visitor, words
from tests.support.inbox import all_matching, export


def invite(admin, email="new@example.com"):
    return re.search(
        r"/join/[^/]+/",
        admin.submit("/settings/members/invite/", email=email, role="reviewer").text,
    )[0]


def test_an_invitation_makes_one_member_with_its_address_and_role(server, admin):
    link = invite(admin)
    Visitor(server).submit(link, email="other@example.com", password=PASSWORD)

    assert Member.objects.get(email="new@example.com").role == "reviewer"
    assert Visitor(server).get(link).status_code == 404
    assert "already exists" in words(
        admin.submit("/settings/members/invite/", email="NEW@example.com", role="admin")
    )


def test_a_withdrawn_invitation_does_not_work(server, admin):
    link = invite(admin)
    admin.submit(f"/settings/members/invitations/{Invitation.objects.get().pk}/withdraw/")

    assert Visitor(server).get(link).status_code == 404


def test_a_change_of_role_and_a_deactivation_hold_on_the_next_request(admin, signed_in):
    editor = signed_in("editor")
    url = f"/settings/members/{editor.member.pk}/"

    admin.submit(url, role="viewer", is_active="on")
    assert editor.get("/conversations/").status_code == 403
    admin.submit(url, role="viewer")
    assert editor.get("/").headers["Location"].startswith("/login/")
    assert "do not match" in words(editor.sign_in("editor@example.com"))


def test_the_last_admin_stays(admin, signed_in):
    url = f"/settings/members/{admin.member.pk}/"

    for change in ({"role": "editor", "is_active": "on"}, {"role": "admin"}):
        assert "last admin" in words(admin.submit(url, change))
    signed_in("admin", "second")
    assert admin.submit(url, role="editor", is_active="on").status_code == 302


def test_the_audit_log_says_who_did_what_by_page_and_api(api, agent, admin, signed_in):
    agent.ask("Private words", id="c", headers=api.token("private-user"))
    export(admin, all_matching(admin), "csv")
    api.delete(f"{agent.path}/conversations/c")
    api.delete("/user-data/private-user")
    admin.submit("/settings/retention/30/")
    admin.submit(
        f"/settings/members/{signed_in('editor').member.pk}/", role="viewer", is_active="on"
    )

    log = admin.read("/settings/audit/")

    for line in (
        "Published: “Helper” v1 GREENROOM_ADMIN_API_KEY",
        "Created key: secret key “backend”",
        "Exported: 1 conversation as CSV admin@example.com",
        "Deleted: 1 conversation of “Helper” GREENROOM_ADMIN_API_KEY",
        "Erased a user: receipt",
        "Changed retention: from 90 days to 30 days admin@example.com",
        "Changed member: editor@example.com from editor to viewer",
    ):
        assert line in log
    assert "private" not in log.lower()
