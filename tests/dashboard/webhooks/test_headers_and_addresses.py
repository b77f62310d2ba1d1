import pytest
from standardwebhooks import Webhook as Verifier

from dashboard.storage.encryption import MASK
from dashboard.webhooks.models import Webhook
from tests.support.http import ok, words
from tests.support.receiver import add_webhook

KEY = {"Authorization": "Bearer open-sesame"}


@pytest.fixture
def sent(admin, receiver):
    def send_a_test(webhook):
        admin.submit(f"/settings/webhooks/{webhook['id']}/test/")
        return receiver.requests[-1]

    return send_a_test


def test_headers_are_sent_and_never_shown_or_stored_in_the_clear(api, admin, receiver, sent):
    made = add_webhook(api, receiver.url, headers={**KEY, "user-agent": " Ours "})

    headers = sent(made).headers

    assert (headers["authorization"], headers["user-agent"]) == ("Bearer open-sesame", "Ours")
    assert made["headers"] == {"Authorization": MASK, "user-agent": MASK}
    page = f"/settings/webhooks/{made['id']}/"
    shown = [admin.get(path).text for path in (page, f"{page}edit/", "/settings/audit/")]
    assert "sesame" not in str([made, shown, api.get("/webhooks").text, *Webhook.objects.values()])


@pytest.mark.parametrize(
    ("headers", "cause"),
    [
        ({"Webhook-Signature": "x"}, "sets Webhook-Signature itself"),
        ({"X-Key": "a\r\nb"}, "one line"),
        ({"X Key": "a"}, "only letters"),
        ({"X-Key": MASK}, "Enter the value of X-Key"),
    ],
)
def test_a_header_that_cannot_be_sent_is_refused(api, receiver, headers, cause):
    body = {"url": receiver.url, "events": ["trial.ended"], "headers": headers}
    assert cause in ok(api.post("/webhooks", json=body), 422)["message"]


def test_a_new_address_needs_the_headers_again_and_keeps_the_secret(api, receiver, sent):
    made = add_webhook(api, f"{receiver.url}/old?key=a-long-secret-key", headers=KEY)
    path, moved = f"/webhooks/{made['id']}", {"url": f"{receiver.url}/new"}

    more = {"url": made["url"], "headers": {**made["headers"], "X-Team": "a"}}
    assert ok(api.patch(path, json=more))["headers"] == {"Authorization": MASK, "X-Team": MASK}
    for body in (moved, moved | {"headers": made["headers"]}):
        assert "value of Authorization" in ok(api.patch(path, json=body), 422)["message"]
    half = {"url": made["url"] + "x", "headers": KEY}
    assert "whole address" in ok(api.patch(path, json=half), 422)["message"]
    before = sent(made)
    ok(api.patch(path, json=moved | {"headers": {"X-Key": "new"}}))
    after = sent(made)

    assert before.path == "/old?key=a-long-secret-key"
    assert before.headers["authorization"] == "Bearer open-sesame"
    assert (after.path, after.headers["x-key"]) == ("/new", "new")
    assert "authorization" not in after.headers
    assert Verifier(made["secret"]).verify(after.body, after.headers)["type"] == "webhook.test"


def test_the_form_takes_headers_and_a_new_address(api, admin, receiver, sent):
    fields = {"events": "trial.ended", "format": "standard"}
    admin.submit("/settings/webhooks/new/", url=receiver.url, headers="X-Key: one", **fields)
    [made] = ok(api.get("/webhooks"))["data"]
    edit, masked = f"/settings/webhooks/{made['id']}/edit/", f"X-Key: {MASK}"
    assert masked in admin.get(edit).text

    admin.submit(edit, url=receiver.url, headers=masked, name="Ours", **fields)
    refused = admin.submit(edit, url=f"{receiver.url}/new", headers=masked, **fields)
    assert "Enter the value of X-Key" in words(refused)
    assert (sent(made).path, sent(made).headers["x-key"]) == ("/", "one")
    admin.submit(edit, url=f"{receiver.url}/new", headers="X-Key: two", **fields)

    assert (sent(made).path, sent(made).headers["x-key"]) == ("/new", "two")
    assert "changed the address of" in admin.read("/settings/audit/")
