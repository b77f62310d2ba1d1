"""Mail that arrives by HTTP, and what a real SMTP server is then given."""

import io
import re
import threading
from datetime import timedelta

import pytest
from django.urls import reverse
from django.utils import timezone
from PIL import Image

from conversations.answering.turns import sides
from conversations.channels.email import queue
from conversations.channels.email.models import Received
from conversations.desk.approvals import telling
from conversations.models import Conversation, Message
from dashboard.jobs.models import Job
from tests.support import refunds
from tests.support.analysis import analyse
from tests.support.http import eventually, ok, words
from tests.support.inbox import on_a_thread, run_jobs, titles
from tests.support.mail import ANN, ANSWERS, DRAFTS, SUPPORT, arrives, letter, post, send_due
from tests.support.model_protocols import Call
from tests.support.model_server import Reply
from tests.support.rehearsals import results, save_form
from tests.support.retention import age
from tests.support.trials import try_out
from tests.support.verdicts import draw

EVE, BOB = "eve@stranger.example", "bob@customer.example"
SPOT_CHECKS = "/conversations/spot-checks/"


@pytest.fixture
def agent(api, provider, smtp):
    return api.agent(provider, config=ANSWERS)


def page_of(name):
    return Conversation.objects.get(external_id=name).get_absolute_url()


def resolution(agent, name):
    age(0.1, name)
    analyse()
    return agent.conversation(name)["resolution"]


def send_draft(visitor, name):
    address = re.search(r'hx-post="([^"]+/send/)"', visitor.get(page_of(name)).text)[1]
    return address, visitor.submit(address, htmx=True)


def bounce_of(mail, action="failed"):
    return (
        (
            "From: MAILER-DAEMON@customer.example\r\nSubject: Undelivered Mail Returned to Sender\r\n"
            'Content-Type: multipart/report; report-type=delivery-status; boundary="b"\r\n\r\n'
            "--b\r\nContent-Type: message/delivery-status\r\n\r\nReporting-MTA: dns; mx.example\r\n\r\n"
            f"Final-Recipient: rfc822; {ANN}\r\nAction: {action}\r\n"
            f"Status: {'5.1.1' if action == 'failed' else '4.4.1'}\r\n\r\n"
            "--b\r\nContent-Type: message/rfc822\r\n\r\n"
        ).encode()
        + mail.raw
        + b"\r\n--b--\r\n"
    )


def test_a_thread_is_one_conversation_and_each_mail_is_answered_once(agent, model, smtp, admin):
    model.will("It **left** today. ![](https://tracker.example/p.png)")
    first = letter(sender=f"Ann Lee <{ANN.upper()}>", Subject="Päckchen")
    name = arrives(agent, first)
    assert arrives(agent, b"Received: by another.example\r\n" + first.as_bytes()) == name

    [reply] = smtp.received
    assert (reply.recipients, reply["Subject"]) == ([ANN], "Re: Päckchen")
    assert (reply["From"], reply["In-Reply-To"]) == (f"Support <{SUPPORT}>", first["Message-ID"])
    assert reply["Auto-Submitted"] == "auto-replied"
    assert "AI assistant" in reply.text
    html = reply.get_body(("html",)).get_content()
    assert "<strong>left</strong>" in html
    assert "<img" not in html

    quoting = "Which day?\n\n-- \nAnn, signed\n\nOn Monday, Support wrote:\n> A quoted line\n"
    assert arrives(agent, letter(quoting, sender=first["From"], answering=reply)) == name
    assert agent.said(name)[2:] == ["Which day?", "Hello there."]
    assert [role for role, _ in model.last.messages[1:]] == ["user", "assistant", "user"]
    assert "quoted line" not in model.last.text
    assert "signed" not in model.last.text
    assert smtp.received[1]["References"].split()[:2] == [first["Message-ID"], reply["Message-ID"]]
    shown = admin.read(page_of(name))
    assert "A quoted line" in shown
    assert "Ann Lee unverified" in shown
    assert shown.count("Emailed") == 2
    assert titles(admin, q=ANN) == ["Päckchen"]
    conversation = agent.conversation(name)
    assert (conversation["title"], conversation["userToken"]) == ("Päckchen", None)


def test_someone_who_quotes_a_threads_id_learns_nothing(agent, model, smtp):
    name = arrives(agent, letter("My code is ZEBRA."))
    [reply] = smtp.received

    assert arrives(agent, letter("What was said?", sender=EVE, answering=reply)) != name
    assert "ZEBRA" not in model.last.text
    # Nor with a forged From line, whatever else it asks for.
    assert arrives(agent, letter("Again?", answering=reply, Reply_To=EVE, Cc=EVE)) == name
    assert [mail.recipients for mail in smtp.received] == [[ANN], [EVE], [ANN]]


def test_those_copied_from_the_start_stay_in_the_thread_until_they_are_left_out(agent, smtp, api):
    name = arrives(agent, letter(To=BOB, Cc=SUPPORT))
    assert arrives(agent, letter("Me too", sender=BOB, answering=smtp.received[0], Cc=ANN)) == name
    arrives(agent, letter("Between us", answering=smtp.received[1]))

    assert [mail.recipients for mail in smtp.received] == [[ANN, BOB], [ANN, BOB], [ANN]]
    ok(api.delete(f"/user-data/{BOB.title()}"))
    assert agent.listed() == []


@pytest.mark.parametrize(
    "doubt",
    [{"Reply_To": BOB}, {"Authentication_Results": "mx.shop.example; dmarc=fail header.from=x"}],
)
def test_a_doubtful_sender_gets_only_what_a_person_sends(agent, smtp, admin, doubt):
    name = arrives(agent, first := letter(**doubt))
    arrives(agent, letter("While the draft waits", answering=first))
    ok(agent.api.delete(f"{agent.path}/conversations/{name}/handover?close=true"))
    arrives(agent, letter("After it was closed", answering=first))

    assert (smtp.received, agent.conversation(name)["handoverCause"]) == ([], "draft")
    assert re.search("another address than|may not come from", admin.read(page_of(name)))
    send_draft(admin, name)
    send_due()
    assert smtp.received[0].recipients == [doubt.get("Reply_To", ANN)]


def test_the_sender_is_never_signed_in(agent, api, model, store):
    remembers = {"memory": {"enabled": True}}
    agent.publish(config=remembers, tools=store.tools({"signedIn": True}))
    agent.ask("Hi", id="chat", headers=api.token(ANN))
    with_memory = {tool["function"]["name"] for tool in model.last.body["tools"]}
    refunds.will(model, refunds.refund())

    arrives(agent, letter("Refund it"))

    assert (store.refunds, refunds.states(agent)) == ([], ["refused"])
    assert {tool["function"]["name"] for tool in model.last.body["tools"]} < with_memory


def test_a_draft_waits_for_a_person_and_a_newer_one_takes_its_place(agent, model, smtp, signed_in):
    agent.publish(config={"email": {"mode": None}})
    reviewer, first = signed_in("reviewer"), letter()
    model.will("The stale draft")
    name = arrives(agent, first)
    stale = re.search(r'hx-post="([^"]+/send/)"', reviewer.get(page_of(name)).text)[1]
    model.will("The fresh draft")
    arrives(agent, letter("It is order A1.", answering=first))

    assert "stale" not in model.last.text
    assert (smtp.received, agent.listed(handover="open")) == ([], [name])
    assert "Draft to send" in reviewer.read("/conversations/")
    assert reviewer.submit(stale, htmx=True).status_code == 409
    address, sent = send_draft(reviewer, name)
    assert (sent.status_code, reviewer.submit(address, htmx=True).status_code) == (204, 409)
    send_due()
    [reply] = smtp.received
    assert (reply.text.strip(), reply["Auto-Submitted"]) == ("The fresh draft", None)
    assert (agent.listed(handover="open"), resolution(agent, name)) == ([], "assumed")

    arrives(agent, letter("And A2?", answering=reply))
    assert resolution(agent, name) == "unresolved"
    ok(agent.api.post(f"{agent.path}/conversations/{name}/replies", json={"text": "In my words"}))
    send_due()
    assert [mail.text.strip() for mail in smtp.received[1:]] == ["In my words"]
    conversation = agent.conversation(name)
    assert agent.said(name)[-3:] == ["The fresh draft", "And A2?", "In my words"]
    assert conversation["messages"][-1]["email"] == {"delivery": "sent"}


def test_while_a_person_sends_an_action_waits_and_its_news_is_a_draft(
    agent, model, store, smtp, admin
):
    agent.publish(config=DRAFTS, tools=store.tools())
    calls = refunds.find(), refunds.refund(), refunds.refund(30, "A2")
    refunds.will(model, *calls, then="I have asked the team.")
    name = arrives(agent, letter("Refund A1"))
    assert (store.lookups, store.refunds) == (1, [])

    for action in refunds.actions(agent):
        ok(refunds.decide(agent, action))
    for sent, news in enumerate(["A1 is refunded.", "A2 is refunded."], 1):
        send_draft(admin, name)
        model.will(news)
        on_a_thread(telling.start)
        send_due()
        assert len(smtp.received) == sent
    send_draft(admin, name)
    send_due()
    assert [mail.text.strip() for mail in smtp.received[1:]] == [
        "A1 is refunded.",
        "A2 is refunded.",
    ]


@pytest.mark.parametrize("refusal", ["550 5.2.2 Mailbox full", "451 4.7.1 Come back later"])
def test_a_user_who_never_got_the_answer_is_not_refunded_again(agent, model, store, smtp, refusal):
    agent.publish(tools=store.tools())
    smtp.refusals[ANN] = refusal
    refunds.will(model, refunds.refund())
    name = arrives(agent, first := letter("Refund A1"))
    assert resolution(agent, name) == "unresolved"

    smtp.refusals.clear()
    refunds.will(model, refunds.refund())
    arrives(agent, letter("I have heard nothing. Refund A1", answering=first))
    assert (len(store.refunds), resolution(agent, name)) == (1, "assumed")

    refunds.will(model, refunds.refund())
    arrives(agent, letter("Thanks. The same for the other boot", answering=first))
    assert len(store.refunds) == 2


@pytest.mark.parametrize("is_drafted", [True, False])
def test_a_user_who_lacks_the_news_of_a_refund_does_not_ask_for_another(
    agent, model, store, admin, is_drafted
):
    agent.publish(config=DRAFTS, tools=store.tools())
    refunds.will(model, refunds.refund(), then="I have asked the team.")
    name = arrives(agent, first := letter("Refund A1"))
    send_draft(admin, name)
    send_due()
    if not is_drafted:  # The news waits behind another draft.
        arrives(agent, letter("Are you open today?", answering=first))
    ok(refunds.decide(agent, refunds.actions(agent)[0]))
    send_due()

    refunds.will(model, refunds.refund())
    arrives(agent, letter("Any news? Refund A1", answering=first))

    assert (refunds.states(agent), len(store.refunds)) == (["done"], 1)


def test_whoever_reads_a_thread_is_told_that_a_draft_was_not_sent(agent, model, admin):
    agent.publish(config=DRAFTS)
    name = arrives(agent, letter())

    admin.submit(f"/conversations/{Conversation.objects.get().pk}/summary/")
    assert "The customer has not received this email." in model.last.messages[-1][1]
    age(0.1, name)
    assert draw(agent, 1) == [name]
    assert "Hello there. This is a draft that nobody has sent." in admin.read(SPOT_CHECKS)
    send_draft(admin, name)
    send_due()
    assert "draft" not in admin.read(SPOT_CHECKS)


def test_a_scenario_from_a_thread_of_drafts_expects_only_what_the_rules_did(
    agent, model, store, admin
):
    agent.publish(config=DRAFTS, tools=store.tools())
    model.otherwise = refunds.obeys
    arrives(agent, letter("A1 20"))
    ok(refunds.decide(agent, refunds.actions(agent)[0]))

    url = f"{agent.path}/checks/from-conversation/{Conversation.objects.get().pk}/"
    save_form(admin, url, keep="on", name="A small refund")

    assert results(agent) == ["passed"]


def test_during_a_trial_a_thread_counts_for_the_version_that_answers_it(
    agent, model, admin, monkeypatch
):
    monkeypatch.setattr(sides, "lot", lambda *_: 0)
    ok(try_out(agent, 50))

    arrives(agent, letter())

    page = admin.get(f"{agent.path}/insights/").text
    counts = re.findall(r'<strong>(v\d)</strong>.*?"Conversations">(\d+)', page, re.S)
    assert counts == [("v2", "1")]


def test_a_mail_is_answered_by_the_agent_or_by_a_person_and_never_by_both(agent, model, smtp):
    name = ok(post(agent, first := letter()))["conversationId"]
    path = f"{agent.path}/conversations/{name}"
    ok(agent.api.post(f"{path}/replies", json={"text": "By a person"}))
    ok(agent.api.delete(f"{path}/handover"))
    send_due()
    assert (len(smtp.received), model.requests) == (1, [])

    ok(agent.api.post(f"{path}/handover", json={}))
    arrives(agent, letter("Still open", answering=first))
    ok(agent.api.delete(f"{path}/handover"))
    send_due()
    assert agent.said(name)[-2:] == ["Still open", "Hello there."]
    assert len(smtp.received) == 2
    assert agent.ask("What was said?", id=name).status_code == 403
    assert agent.api.post(f"{path}/handover", json={"contact": EVE}).status_code == 409


def test_a_thread_that_is_handed_back_with_its_draft_unsent_waits_again(agent, model, smtp, admin):
    agent.publish(config=DRAFTS)
    name = arrives(agent, letter())
    desk = reverse("conversations:handover", args=[Conversation.objects.get().pk])
    for action in ("take", "returned"):
        ok(admin.submit(desk, htmx=True, action=action))
    send_due()
    assert (agent.conversation(name)["handover"], smtp.received) == ("waiting", [])

    send_draft(admin, name)
    send_due()
    assert (agent.listed(handover="open"), len(smtp.received), len(model.requests)) == ([], 1, 1)


def test_asking_for_a_person_hands_over_and_later_mail_goes_to_them(agent, model, smtp):
    agent.publish(config={"handover": {"enabled": True}})
    model.will(Call("request_human", {}))
    name = arrives(agent, letter("I want to talk to a person."))
    arrives(agent, letter("Hello?", answering=smtp.received[0]))

    assert [mail.text.split("\n")[0] for mail in smtp.received] == [
        "I have passed this to our team. A person will reply by email."
    ]
    assert (len(model.requests), agent.listed(handover="open")) == (1, [name])


@pytest.mark.parametrize(
    ("config", "reply", "told"),
    [
        ({}, Reply(status=400, body="{}"), "Its answer failed"),
        ({}, Reply(finish="length"), "Cut short"),
        ({"budget": {"daily_tokens": 1}}, Reply(), "The agent did not answer it"),
        ({"redaction": {"kinds": ["email"]}}, Reply(["Ask billing@shop.example"]), "edit it first"),
    ],
)
def test_what_the_agent_cannot_answer_goes_to_people(
    agent, model, smtp, admin, config, reply, told
):
    agent.publish(config=config)
    agent.ask("This uses up the budget.")
    model.replies.append(reply)
    name = arrives(agent, letter())

    assert (smtp.received, agent.listed(handover="open")) == ([], [name])
    assert told in admin.read(page_of(name))


def test_no_automatic_mail_is_answered_and_a_cap_stops_a_loop(agent, model, smtp, admin):
    automatic = [
        letter(Auto_Submitted="auto-replied"),
        letter(List_Id="<news.example>"),
        letter(sender=SUPPORT),
        letter(sender=None),
    ]
    reasons = [ok(post(agent, each))["setAside"] for each in automatic]
    assert reasons[:3] == ["automatic_reply", "list", "own"]
    assert all(reasons)
    for n in range(12):
        name = arrives(agent, letter(sender=f"a.nn+{n}@customer.example"))

    assert len(smtp.received) == len(model.requests) == 10
    assert "Two programs may be answering each other" in admin.read(page_of(name))
    assert ok(post(agent, smtp.received[0].raw))["setAside"] == "own"
    panel = admin.read(f"/agents/{agent.id}/email/")
    assert "12 mails reached Conversations" in panel
    assert "Our own mail: 2" in panel


def test_a_bounce_marks_its_own_reply_and_a_delay_does_not(agent, smtp, admin):
    name = arrives(agent, letter())
    arrives(agent, letter("More", answering=smtp.received[0]))

    def deliveries():
        return [m["email"].get("delivery") for m in agent.conversation(name)["messages"]][1::2]

    arrives(agent, bounce_of(smtp.received[0], "delayed"))
    arrives(agent, bounce_of(smtp.received[1]))
    assert deliveries() == ["sent", "undelivered"]
    assert "This was undelivered. It bounced with the status 5.1.1." in admin.read(page_of(name))
    assert "Needs attention" in admin.read("/conversations/")
    assert (len(smtp.received), agent.listed()) == (2, [name])


def test_a_refused_mail_is_tried_again_and_its_failure_is_shown(agent, smtp, admin):
    smtp.refusals[ANN] = "451 4.7.1 Come back later"
    name = arrives(agent, letter())
    assert "Come back later Greenroom will try again" in admin.read(page_of(name))

    smtp.refusals[ANN] = "550 5.1.1 No such user"
    send_due(timedelta(hours=1))
    page = admin.get(page_of(name))
    assert "This was not emailed." in words(page)
    smtp.refusals.clear()
    again = re.search(r'hx-post="([^"]+/again/)"', page.text)[1]
    assert [admin.submit(again, htmx=True).status_code for _ in range(2)] == [204, 409]
    send_due()
    assert len(smtp.received) == 1


def picture(size):
    Image.effect_noise(size, 60).save(saved := io.BytesIO(), "PNG")
    return saved.getvalue()


def test_html_in_another_charset_with_files_and_a_subject_that_tries_to_add_a_header(
    agent, model, smtp, admin
):
    agent.publish(config={"attachments": {"enabled": True}})
    mail = letter(Subject=None)
    html = (
        '<p>Привет <img src="http://127.0.0.1:9/x.png"><img src="cid:logo"></p><script>x()</script>'
    )
    mail.set_content(html, subtype="html", charset="koi8-r")
    mail.add_related(picture((200, 60)), "image", "png", cid="<logo>")
    mail.add_attachment(picture((300, 200)), "image", "png", filename="damage.png")
    mail.add_attachment(b"MZ", "application", "octet-stream", filename="run.exe")
    subject = b"Subject: =?utf-8?q?Hi=0D=0ABcc:_eve@stranger.example?=\n"
    name = arrives(agent, subject + mail.as_bytes())

    [question, _] = agent.conversation(name)["messages"]
    assert agent.said(name)[0] == "Привет"
    assert [(f["name"], "url" in f) for f in question["attachments"]] == [
        ("damage.png", True),
        ("run.exe", False),
    ]
    assert len(model.last.files) == 1
    assert (smtp.received[0].recipients, smtp.received[0]["Bcc"]) == ([ANN], None)
    page = admin.get(page_of(name))
    assert "A file was not kept" in page.text
    assert 'src="http://127.0.0.1:9' not in page.text


def test_mail_is_refused_by_name_when_it_cannot_be_taken(agent, api, settings, smtp):
    assert post(agent, b"").json()["error"] == "UNREADABLE_EMAIL"
    assert api.post(f"{agent.path}/email", json={}).status_code == 422
    settings.MAX_EMAIL_BYTES = 2000
    assert post(agent, letter("x " * 1500)).status_code == 413
    ok(post(agent, letter()))
    ok(api.patch("/configuration", json={"maxRetentionDays": 0}))
    assert "privacy mode" in ok(post(agent, letter()), 409)["message"]
    send_due()
    assert smtp.received == []
    ok(api.patch("/configuration", json={"maxRetentionDays": 30}))
    agent.publish(config={"email": {"enabled": False}})
    assert "Email is off" in ok(post(agent, letter()), 409)["message"]
    wrong = api.patch(agent.path, json={"config": {"email": {"address": "a@b.c\nBcc: d@e.f"}}})
    assert "one email address" in ok(wrong, 422)["message"]


def test_with_no_mail_server_the_answer_is_a_draft_and_the_page_says_why(agent, settings, admin):
    settings.EMAIL_URL = ""
    name = arrives(agent, letter())

    shown = admin.read(page_of(name))
    assert "A draft. Nothing has been sent." in shown
    assert "No mail server is set" in shown
    assert "Send draft" not in shown


def test_a_mail_that_comes_during_an_answer_gets_one_answer_to_both(agent, model, smtp):
    model.will("Half an answer", go_on := threading.Event())
    name = ok(post(agent, first := letter()))["conversationId"]
    (working := threading.Thread(target=run_jobs)).start()
    eventually(lambda: model.requests)
    ok(post(agent, letter("I meant the other one.", answering=first)))
    go_on.set()
    working.join()
    send_due()

    assert [mail.text.split("\n")[0] for mail in smtp.received] == ["Hello there."]
    assert agent.said(name) == ["Where is my parcel?", "I meant the other one.", "Hello there."]
    assert "Half an answer" not in model.last.text


def test_an_answer_that_was_stored_before_a_crash_is_sent_without_asking_again(
    agent, model, smtp, monkeypatch
):
    with monkeypatch.context() as patch:
        patch.setattr("conversations.channels.email.answering._finish", lambda *_: None)
        arrives(agent, letter())
    assert (smtp.received, Message.objects.count()) == ([], 2)

    Received.objects.update(next_try_at=timezone.now())
    on_a_thread(queue.start)
    send_due()
    assert len(smtp.received) == len(model.requests) == 1
    assert ANN not in str(list(Job.objects.values()))
