import re
import socket
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from email.utils import format_datetime

import pytest
from django.utils import timezone
from standardwebhooks import Webhook as Verifier
from standardwebhooks import WebhookVerificationError

from dashboard.webhooks import sending
from dashboard.webhooks.models import Delivery, Webhook
from tests.support.http import eventually, ok, words
from tests.support.inbox import run_jobs
from tests.support.receiver import add_webhook


def retry_now():
    Delivery.objects.exclude(next_try_at=None).update(next_try_at=timezone.now())
    sending.start()
    run_jobs()


def test_events_are_signed_and_hold_ids_and_a_link_but_no_words(api, agent, admin, receiver):
    secret = add_webhook(api, f"{receiver.url}/in/")["secret"]
    token = api.token("zoë")
    agent.publish(instructions="Be kind.")
    answer = ok(agent.ask("A private matter", id="c", headers=token, stream=False))
    ok(agent.vote(answer["id"], 0, token))
    ok(agent.vote(answer["id"], 0, token, notes="A private remark"))
    run_jobs()

    sent = [Verifier(secret).verify(each.body, each.headers) for each in receiver.requests]
    events = {event["type"]: event["data"] for event in sent}
    assert (len(sent), receiver.requests[0].path) == (2, "/in/")
    assert events["agent.published"]["version"] == 2
    link = events["feedback.created"].pop("url")
    assert events["feedback.created"] == {
        "agentId": agent.id,
        "conversationId": "c",
        "messageId": answer["id"],
        "vote": 0,
    }
    assert "A private matter" in admin.read(link)
    assert set(sent[0]) == {"type", "timestamp", "data"}
    with pytest.raises(WebhookVerificationError):
        Verifier(secret).verify(receiver.requests[0].body + b" ", receiver.requests[0].headers)


def test_only_the_chosen_events_are_sent_and_a_budget_only_once(api, agent, receiver):
    add_webhook(api, receiver.url, "budget.reached")
    agent.publish(config={"budget": {"daily_tokens": 10}})

    statuses = [agent.ask("Hi").status_code for _ in range(3)]
    run_jobs()

    assert statuses == [200, 429, 429]
    [event] = [each.json for each in receiver.requests]
    assert (event["type"], event["data"]["period"]) == ("budget.reached", "daily")


def test_a_failed_delivery_is_retried_under_its_id_and_then_given_up(api, agent, admin, receiver):
    page = f"/settings/webhooks/{add_webhook(api, receiver.url)['id']}/"
    for _ in range(len(sending.WAITS) + 1):
        receiver.will(503, b"Their own words")
    agent.publish(instructions="Two")
    run_jobs()
    sending.start()
    run_jobs()
    assert len(receiver.requests) == 1
    assert "Retrying It answered 503. 1 attempt" in admin.read(page)

    for _ in range(len(sending.WAITS) + 2):
        retry_now()
    assert len(receiver.requests) == len(sending.WAITS) + 1
    assert "Failed" in admin.read(page)

    admin.submit(re.search(r"/settings/\S+/resend/\d+/", admin.get(page).text)[0])
    run_jobs()
    assert "Delivered" in admin.read(page)
    assert len({each.headers["webhook-id"] for each in receiver.requests}) == 1


@pytest.mark.parametrize("as_a_date", [False, True])
def test_retry_after_holds_back_everything_for_that_receiver(
    api, agent, admin, receiver, as_a_date
):
    page = f"/settings/webhooks/{add_webhook(api, receiver.url)['id']}/"
    then = timezone.now() + timedelta(hours=1)
    receiver.will(429, headers={"Retry-After": format_datetime(then, True) if as_a_date else 3600})
    for instructions in ("Two", "Three"):
        agent.publish(instructions=instructions)
        run_jobs()

    assert len(receiver.requests) == 1
    assert Delivery.objects.get(attempts=1).next_try_at > then - timedelta(seconds=1)
    assert "The receiver asked for a pause" in admin.read(page)

    Webhook.objects.update(held_until=timezone.now())
    Delivery.objects.update(next_try_at=timezone.now())
    assert len(sending._claim(sending.Counter())) == 1
    admin.submit(re.search(r"/settings/\S+/resend/\d+/", admin.get(page).text)[0])
    retry_now()
    assert len(receiver.requests) == 3


def test_what_failed_together_is_retried_at_different_times(api, agent, receiver):
    add_webhook(api, receiver.url)
    for n in range(4):
        receiver.will(503, headers={"Retry-After": "soon"})
        agent.publish(instructions=f"Version {n}")
    run_jobs()

    waits = {(each.next_try_at - each.tried_at).total_seconds() for each in Delivery.objects.all()}
    assert len(waits) == 4
    assert all(5 <= wait <= 15 for wait in waits)


def test_a_silent_receiver_holds_up_neither_a_chat_nor_another_receiver(api, agent, receiver):
    with socket.create_server(("127.0.0.1", 0)) as silent, ThreadPoolExecutor(1) as pool:
        add_webhook(api, f"http://127.0.0.1:{silent.getsockname()[1]}")
        add_webhook(api, receiver.url)
        agent.publish(instructions="Two")
        working = pool.submit(run_jobs)
        for n in range(2 * sending.LANES):
            ok(agent.vote(ok(agent.ask("Hi", id=f"c{n}", stream=False))["id"], 1))

        eventually(lambda: len(receiver.requests) == 2 * sending.LANES + 1)
        assert not working.done()
        silent.close()


def test_an_attempt_that_was_killed_is_made_again(api, agent, receiver):
    add_webhook(api, receiver.url)
    agent.publish(instructions="Two")
    assert len(sending._claim(sending.Counter())) == 1
    run_jobs()
    assert receiver.requests == []

    retry_now()

    assert len(receiver.requests) == 1


def test_a_receiver_that_is_gone_is_paused_and_a_redirect_is_not_followed(api, admin, receiver):
    page = f"/settings/webhooks/{add_webhook(api, receiver.url)['id']}/"
    receiver.will(302, headers={"Location": f"{receiver.url}/elsewhere"})
    receiver.will(410)

    admin.submit(f"{page}test/")
    assert "The test failed. It redirects (302)" in admin.read(page)
    admin.submit(f"{page}test/")
    assert "It is paused" in admin.read(page)
    admin.submit(f"{page}pause/")
    admin.submit(f"{page}test/")

    assert "The test was delivered." in admin.read(page)
    assert [each.json["type"] for each in receiver.requests] == ["webhook.test"] * 3


def test_slack_gets_a_sentence_in_which_a_name_pings_nobody(api, provider, admin, receiver):
    url = f"{receiver.url}/services/T000/B000/a-long-secret-path"
    admin.submit("/settings/webhooks/new/", url=url, format="slack", events="agent.published")
    agent = api.agent(provider, name="<!channel> & {co}")
    run_jobs()

    link = f"<{api.server}{agent.path}/versions/|Open in Greenroom>"
    assert receiver.requests[0].json == {
        "text": f"v1 of “&lt;!channel&gt; &amp; {{co}}” is live. {link}"
    }
    shown = admin.read("/settings/webhooks/") + admin.read("/settings/audit/")
    assert "long-secret" not in shown + api.get("/webhooks").text + str(vars(Webhook.objects.get()))


def test_the_secret_is_shown_once_and_bad_input_is_named(api, admin, receiver):
    made = admin.submit("/settings/webhooks/new/", url=receiver.url, events="trial.ended")
    [listed] = ok(api.get("/webhooks"))["data"]
    assert "whsec_" in made.text
    assert "whsec_" not in str(listed) + admin.get(f"/settings/webhooks/{listed['id']}/").text

    for body, cause in [
        ({"url": "ftp://example.com", "events": ["trial.ended"]}, "starts with http"),
        ({"url": receiver.url, "events": ["trial.began"]}, "one of handover.requested"),
        ({"url": "https://hooks..example.com/", "events": ["trial.ended"]}, "not a valid address"),
        ({"url": receiver.url, "events": []}, "at least 1"),
    ]:
        assert cause in ok(api.post("/webhooks", json=body), 422)["message"]
    assert "Choose at least one" in words(admin.submit("/settings/webhooks/new/", url=receiver.url))
    ok(api.delete(f"/webhooks/{listed['id']}"), 204)
    assert ok(api.get("/webhooks"))["data"] == []


def test_deliveries_go_with_their_conversation_and_with_age(api, agent, admin, receiver):
    add_webhook(api, receiver.url)
    ok(agent.vote(ok(agent.ask("Hi", id="c", stream=False))["id"], 1))
    ok(api.delete(f"{agent.path}/conversations/c"))
    agent.publish(instructions="Two")
    run_jobs()
    assert [each.json["type"] for each in receiver.requests] == ["agent.published"]

    Delivery.objects.update(created_at=timezone.now() - timedelta(days=31))
    admin.submit("/settings/retention/sweep/")
    run_jobs()

    assert not Delivery.objects.exists()
