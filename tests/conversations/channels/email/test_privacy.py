"""What is kept of a mail, and that every way of deleting takes all of it."""

import json

import pytest
from django.apps import apps

from conversations.records.privacy import sweep
from tests.support.http import ok
from tests.support.inbox import on_a_thread, run_jobs
from tests.support.mail import ANSWERS, arrives, letter
from tests.support.retention import age
from tests.support.transfer import record, upload

SENDER = "zqsender@customer.example"
PLANTED = ["zqtext", "zqquoted", "zqsubject", "zqname", "zqsender", "zqcopied", "zqid", "zqfile"]


def everything():
    return "".join(str(list(table._base_manager.values())) for table in apps.get_models())


@pytest.mark.parametrize("route", ["conversation", "address", "expiry", "agent", "privacy"])
def test_no_route_of_deletion_leaves_anything_of_a_mail(api, provider, smtp, route):
    agent = api.agent(provider, config=ANSWERS)
    mail = letter(
        "zqtext\n\nOn Monday, Support wrote:\n> zqquoted\n",
        sender=f"zqname <{SENDER}>",
        Subject="zqsubject",
        Cc="zqcopied@customer.example",
        Message_ID="<zqid@customer.example>",
    )
    mail.add_attachment(b"x", "application", "zip", filename="zqfile.zip")
    smtp.refusals[SENDER] = f"550 {SENDER} is unknown"
    name = arrives(agent, mail)
    assert [word for word in PLANTED if word not in everything()] == []

    {
        "conversation": lambda: ok(api.delete(f"{agent.path}/conversations/{name}")),
        "address": lambda: ok(api.delete(f"/user-data/{SENDER}")),
        "expiry": lambda: age(400, name),
        "agent": lambda: ok(api.delete(agent.path)),
        "privacy": lambda: ok(api.patch("/configuration", json={"maxRetentionDays": 0})),
    }[route]()
    on_a_thread(lambda: sweep.start(actor="test"))
    run_jobs()

    assert [word for word in PLANTED if word in everything()] == []


def test_redaction_masks_all_of_a_mail_but_the_addresses_that_replies_go_to(
    api, provider, model, smtp
):
    agent = api.agent(provider, config=ANSWERS | {"redaction": {"kinds": ["email", "card"]}})
    card = "4242 4242 4242 4242"
    mail = letter(
        f"It is {card}\n\nOn Monday, Support wrote:\n> Or {card}\n", sender=SENDER, Subject=card
    )
    mail.add_attachment(b"x", "application", "zip", filename=f"{card}.zip")
    arrives(agent, mail)

    assert card not in everything() + model.last.text + smtp.received[0].raw.decode()
    assert smtp.received[0].recipients == [SENDER]


def test_erasing_someone_who_was_only_copied_leaves_the_thread(api, admin, provider, smtp):
    agent = api.agent(provider, config=ANSWERS)
    name = arrives(agent, letter(Cc="zqcopied@customer.example"))

    assert "Erase this user" in admin.read("/settings/user-data/?user=ZQcopied@customer.example")
    ok(api.delete("/user-data/ZQcopied@customer.example"))

    assert (agent.listed(), "zqcopied" in everything()) == ([name], False)


def test_mail_in_anothers_thread_is_in_its_writers_copy_and_is_erased_after_an_import(
    api, admin, agent, provider, smtp
):
    source, writer = api.agent(provider, config=ANSWERS), "bo@müller.example"
    in_ascii = writer.replace("müller", "xn--mller-kva")
    arrives(source, letter(Cc=in_ascii))
    arrives(source, letter("zqtext", sender=in_ascii, answering=smtp.received[0]))
    copy = ok(api.get(f"/user-data/{writer}"))
    assert (copy["conversations"], [each["whole"] for each in copy["emails"]]) == ([], ["zqtext"])

    exported = api.get(f"{source.path}/conversations/export").content
    upload(admin, agent, exported)
    assert len(agent.listed()) == 1
    ok(api.delete(f"/user-data/{writer}"))
    run_jobs()
    assert "zqtext" not in everything()

    upload(admin, agent, exported)
    assert "zqtext" not in everything()


def test_redaction_on_import_leaves_a_senders_digest_whole(api, admin, agent, provider, smtp):
    # Its digest has a run of digits that passes for a card.
    source, writer = api.agent(provider, config=ANSWERS), "user378@example.com"
    arrives(source, letter(Cc=writer))
    arrives(source, letter("zqtext", sender=writer, answering=smtp.received[0]))
    agent.publish(config={"redaction": {"kinds": ["card"]}})
    upload(admin, agent, api.get(f"{source.path}/conversations/export").content)
    assert len(agent.listed()) == 1

    ok(api.delete(f"/user-data/{writer}"))

    assert agent.listed() == []


def test_erasing_an_address_finds_it_in_an_export_of_an_earlier_release(api, admin, agent):
    upload(admin, agent, json.dumps([record("c") | {"handoverContact": SENDER}]).encode())
    assert agent.listed() == ["c"]

    ok(api.delete(f"/user-data/{SENDER}"))

    assert agent.listed() == []


def test_a_view_of_an_address_goes_with_its_last_thread(api, admin, provider, smtp):
    agent = api.agent(provider, config=ANSWERS)
    name = arrives(agent, letter(sender=SENDER))
    admin.submit("/conversations/views/new/", name="Theirs", query=f"user={SENDER}")
    assert "Theirs" in everything()

    ok(api.delete(f"{agent.path}/conversations/{name}"))
    run_jobs()

    assert "zqsender" not in everything()
