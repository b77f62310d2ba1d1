"""Who may reach what. A URL with no entry in the table fails the test."""

import re
import uuid

import pytest

from dashboard.access.models import Acl
from tests.support.http import Api, Visitor
from tests.support.urls import name_of, pages, routes

pytestmark = pytest.mark.database_independent
ROLES = {"A": "admin", "E": "editor", "C": "contributor", "R": "reviewer", "V": "viewer"}
# "*" is open to strangers too.
PAGES = {
    "*": """healthz login/ login/forgotten/ login/reset/_/_/ login/code/ login/oidc/ login/oidc/callback/ logout/ join/_/ api/openapi.json api/docs/ widget.js chat/_ chat/_/
        attachments/_/_ chat/_/files chat/_/send/files
        chat/_/launcher.js chat/_/history chat/_/send chat/_/vote chat/_/waiting chat/_/rate chat/_/delete chat/_/events""",
    "AECRV": """/ settings/ settings/account/ settings/account/name/ settings/account/security/
        settings/account/email/ settings/account/email/report/
        settings/account/sessions/end/ settings/account/second-factor/ settings/account/second-factor/remove/""",
    "AECV": """agents/ agents/_/ agents/_/versions/ agents/_/integrate/ agents/_/cache/ agents/_/email/
        agents/_/trial/ agents/_/insights/ agents/_/budget/ agents/_/would-have/_/""",
    "AE": """agents/_/publish/ agents/_/publish/models/ agents/_/unpublish/
        agents/_/versions/_/roll-back/ agents/_/trial/_/share/""",
    "AEC": """agents/new/ agents/_/draft/ agents/_/duplicate/ agents/_/delete/ agents/_/approval/
        agents/_/discard/ agents/_/domains/
        agents/_/domains/_/remove/ agents/_/preview/ agents/_/preview/listen/ agents/_/preview/send/ agents/_/cache/purge/
        agents/_/chat/ agents/_/preview/memories/ agents/_/draft/remove-setting/
        agents/upload/ agents/_/upload/ agents/_/download/
        start/ start/upload/ start/reading/ start/share/_/
        agents/_/tools/new/_/ agents/_/tools/_/ agents/_/tools/_/remove/ knowledge/new/
        knowledge/_/ knowledge/_/upload/ knowledge/_/delete/ knowledge/_/documents/new/
        knowledge/meaning/ knowledge/_/meaning/ knowledge/_/documents/_/ knowledge/_/documents/_/delete/
        knowledge/_/documents/_/read/ knowledge/_/answers/new/ knowledge/_/sources/ knowledge/_/sources/remove/
        knowledge/_/imports/_/ knowledge/_/imports/_/again/
        knowledge/_/history/ knowledge/_/history/removed/ knowledge/_/history/removed/erase/
        knowledge/_/history/document/ knowledge/_/history/document/erase/
        knowledge/_/history/changes/_/restore/ knowledge/_/history/_/ knowledge/_/history/_/undo/
        knowledge/_/websites/ knowledge/_/websites/new/ knowledge/_/websites/_/ knowledge/_/websites/_/exclude/
        knowledge/_/websites/_/read/ knowledge/_/websites/_/schedule/ knowledge/_/websites/_/remove/
        fixes/_/rehearse/
        agents/_/guardrails/new/_/ agents/_/guardrails/_/ agents/_/guardrails/_/remove/
        agents/rehearse/ agents/_/rehearsals/ agents/_/rehearsals/_/ agents/_/rehearsals/_/cancel/
        agents/_/trials/_/verdict/ agents/_/checks/new/ agents/_/checks/run/ agents/_/checks/standing/
        agents/_/checks/_/ agents/_/checks/_/delete/ agents/_/checks/_/report/
        agents/_/checks/new-scenario/ agents/_/checks/from-rules/
        agents/_/sheet/add/ agents/_/sheet/add-common/ agents/_/sheet/run/ agents/_/sheet/stop/ agents/_/sheet/remove/
        agents/_/conversation-count/ settings/providers/models/""",
    "AECR": """topics/ topics/_/ topics/_/rename/ topics/_/merge/
        fixes/ fixes/topics/_/ fixes/answers/_/ fixes/proposals/_/reject/ fixes/_/rehearsal/ fixes/_/check/
        agents/_/sheet/ agents/_/sheet/keep/ agents/_/sheet/answers/_/mark/ agents/_/sheet/answers/_/keep/ fixes/questions/_/
        agents/_/checks/from-conversation/_/
        agents/_/checks/from/_/ conversations/ conversations/_/ conversations/count/ conversations/filters/ conversations/waiting/ conversations/views/new/
        settings/email/mailboxes/notices/
        conversations/actions/ knowledge/ knowledge/read/ knowledge/read/_/_/
        conversations/views/_/remove/ settings/jobs/ settings/jobs/_/ settings/jobs/_/retry/""",
    "AR": """conversations/_/review/ conversations/_/resolution/ conversations/_/notes/ conversations/_/notes/_/remove/
        conversations/_/handover/ conversations/_/handover/files conversations/review/ conversations/export/ conversations/delete/ conversations/exports/_/
        conversations/_/drafts/reply/ conversations/_/drafts/note/ conversations/_/knowledge/
        conversations/_/drafts/_/send/ conversations/_/mail/_/again/
        conversations/_/briefing/ conversations/_/summary/ conversations/_/model-draft/
        conversations/saved-replies/ conversations/saved-replies/choices/ conversations/saved-replies/new/
        conversations/saved-replies/_/ conversations/saved-replies/_/delete/
        conversations/spot-checks/ conversations/spot-checks/draw/ conversations/spot-checks/_/
        conversations/actions/_/approve/ conversations/actions/_/decline/
        conversations/actions/_/done/ conversations/actions/_/not-done/
        conversations/upload/ settings/user-data/ settings/user-data/erase/
        settings/user-data/export/ settings/user-data/memories/_/delete/ settings/user-data/receipts/_/""",
    "A": """agents/_/approval/setting/ agents/_/integrate/key/ settings/retention/ settings/retention/_/
        settings/retention/sweep/ conversations/samples/add/ conversations/samples/remove/
        conversations/samples/preparing/
        settings/members/ settings/members/invite/ settings/members/_/ settings/members/invitations/_/send/
        settings/members/invitations/_/withdraw/ settings/speech/ settings/speech/assemblyai/ settings/audit/ knowledge/algolia/
        settings/search/ settings/time-zone/ settings/keys/ settings/keys/new/ settings/keys/_/revoke/
        settings/secret-keys/ settings/secret-keys/new/ settings/secret-keys/_/
        settings/secret-keys/_/rotate/ settings/secret-keys/_/revoke/
        settings/sign-in/ settings/sign-in/test/ settings/members/_/second-factor/ settings/members/_/unlink/
        settings/email/ settings/email/server/edit/_/ settings/email/server/test/ settings/email/server/connect/
        settings/email/server/remove/ settings/email/connected/ settings/email/mailboxes/
        settings/email/mailboxes/new/_/ settings/email/mailboxes/_/ settings/email/mailboxes/_/test/
        settings/email/mailboxes/_/connect/ settings/email/mailboxes/_/remove/
        settings/webhooks/ settings/webhooks/new/ settings/webhooks/_/ settings/webhooks/_/edit/
        settings/webhooks/_/pause/ settings/webhooks/_/test/ settings/webhooks/_/resend/_/ settings/webhooks/_/delete/
        settings/providers/ settings/providers/new/_/ settings/providers/_/
        settings/providers/_/prices/ settings/providers/_/test/ settings/providers/_/delete/""",
}
API = {
    "search": """POST agents/_/completions, GET agents/_/completions/_/stream,
        POST agents/_/tasks, POST unstable/context/trim,
        GET /openai/v1/models, GET /openai/v1/models/_, POST /openai/v1/chat/completions,
        POST feedback, PATCH feedback,
        POST /v0/service/chat/response, POST /v0/service/chat/stream, GET /voice/v3/token""",
    "settings": """GET /metrics, GET agents, GET agents/_, GET agents/_/allowed-domains,
        GET agents/_/allowed-domains/_, GET providers, GET providers/models, GET providers/_,
        GET providers/_/models, GET agents/_/trial, GET agents/_/checks, GET agents/_/checks/_,
        GET agents/_/checks/run, GET agents/_/approval, GET agents/_/versions, GET check-runs/_, GET agent-files,
        GET indices/_/history, GET indices/_/change-sets, GET indices/_/change-sets/_/undo,
        GET indices/_, POST indices/_/query, GET indices/_/documents/_, GET secret-keys, GET secret-keys/_""",
    "editSettings": """POST unstable/context/compact, POST agents/_/checks, POST agents/_/checks/run, PATCH agents/_/checks/_,
        DELETE agents/_/checks/_, POST indices/_/documents, DELETE indices/_/documents/_, POST agents, PATCH agents/_, DELETE agents/_, POST agents/_/publish,
        POST agents/_/trial/promote, DELETE agents/_/trial, POST agents/_/unpublish, DELETE agents/_/cache, POST agents/_/allowed-domains,
        POST check-runs, POST agent-files,
        POST agents/_/allowed-domains/bulk, DELETE agents/_/allowed-domains/bulk,
        POST agents/_/approval, DELETE agents/_/approval,
        DELETE indices/_/history, POST indices/_/history/_/restore, POST indices/_/change-sets/_/undo,
        DELETE agents/_/allowed-domains/_, POST providers, PATCH providers/_, DELETE providers/_""",
    "logs": """GET agents/_/topics, GET configuration, PATCH configuration, GET agents/_/conversations,
        GET agents/_/conversations/_, GET agents/_/conversations/export,
        DELETE agents/_/conversations, DELETE agents/_/conversations/_,
        POST agents/_/conversations/_/handover, DELETE agents/_/conversations/_/handover,
        PUT agents/_/conversations/_/rating,
        PUT agents/_/conversations/_/verdict, DELETE agents/_/conversations/_/verdict,
        GET agents/_/actions, POST agents/_/actions/_/approve, POST agents/_/actions/_/decline,
        POST agents/_/actions/_/settle, POST agents/_/email,
        POST agents/_/spot-checks, GET agents/_/helped,
        POST agents/_/conversations/_/replies, GET agents/_/conversations/_/events,
        GET configuration/conversation-usage, GET user-data/_, DELETE user-data/_""",
    "admin": """PATCH agents/_/approval, POST secret-keys, PATCH secret-keys/_, DELETE secret-keys/_,
        POST secret-keys/_/rotate, GET webhooks, POST webhooks, PATCH webhooks/_, DELETE webhooks/_""",
}
ALLOWED = {url: who for who, urls in PAGES.items() for url in urls.split()}
NEEDS = {tuple(entry.split()): acl for acl, entries in API.items() for entry in entries.split(",")}
API_ROOTS = ("agent-studio/1/", "v0/service/", "voice/", "openai/", "metrics")


def example_of(route):
    """Access is decided before anything is looked up, so the IDs need not exist."""
    return "/" + re.sub(r"<[^>]+>", lambda m: "999" if "int:" in m[0] else str(uuid.uuid4()), route)


def operations():
    for route, view in routes():
        if route.startswith(API_ROOTS):
            for method in ("GET", "POST", "PUT", "PATCH", "DELETE"):
                if hasattr(view.cls, method.lower()):
                    yield (
                        method,
                        route.removeprefix(API_ROOTS[0])
                        if route.startswith(API_ROOTS[0])
                        else f"/{route}",
                    )


def test_the_tables_list_every_url():
    assert {name_of(route) for route in pages()} == set(ALLOWED)
    assert {(method, name_of(route)) for method, route in operations()} == set(NEEDS)
    assert {route for route, _ in routes() if not route.startswith(API_ROOTS)} == set(pages())


@pytest.mark.parametrize("letter", [*ROLES, "stranger"])
def test_every_page_as_every_role(server, signed_in, letter):
    visitor = signed_in(ROLES[letter]) if letter in ROLES else Visitor(server)

    for route in sorted(pages(), key=lambda route: route == "logout/"):
        who, url = ALLOWED[name_of(route)], example_of(route)
        for response in (visitor.get(url), visitor.submit(url)):
            to_sign_in = response.headers.get("Location", "").startswith("/login/?next=")
            outcome = (
                "sign in" if to_sign_in else "refused" if response.status_code == 403 else "let in"
            )
            expected = (
                "let in"
                if who == "*" or letter in who
                else "refused"
                if letter in ROLES
                else "sign in"
            )
            assert (route, outcome) == (route, expected)
            assert response.status_code < 500, route


@pytest.mark.parametrize("acl", [*Acl.values, None])
def test_every_operation_with_every_acl(server, key_with, acl):
    api = key_with(acl) if acl else Api(server, "not-a-key")

    for method, route in operations():
        url = server + route if route.startswith("/") else example_of(route)
        key, bearer = api.headers["X-Algolia-API-Key"], "Bearer " * ("voice" not in route)
        status = api.request(
            method,
            url,
            json={},
            headers={"X-Auth": key, "Authorization": bearer + key},
        ).status_code
        if acl == NEEDS[method, name_of(route)]:
            assert status in {200, 204, 400, 404, 422}, (method, route)
        else:
            assert status == (403 if acl else 401), (method, route)
