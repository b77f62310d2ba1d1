"""From a help centre's address to a link to share."""

import socket

import pytest
from django.db import connection

from agents.knowledge.models import Index
from agents.models import Agent
from agents.websites import fetching
from agents.websites.models import Website
from conversations.improving.rehearsals.models import RehearsedTurn
from tests.support.http import ok, words
from tests.support.inbox import run_jobs
from tests.support.website import Served, Site, help_centre


@pytest.fixture
def site(monkeypatch):
    monkeypatch.setattr(fetching, "PAUSE_SECONDS", 0)
    served = help_centre()
    yield served
    served.close()


def done(visitor):
    return visitor.read("/").count("Done:")


def test_one_address_makes_a_draft_that_answers_and_sharing_publishes_it(admin, api, site):
    admin.submit("/start/", address=f"{site.url}/help/")
    assert f"Reading {site.host}/help" in admin.read("/")
    assert done(admin) == 0

    run_jobs()
    agent = Agent.objects.get()
    assert "“Help desk” answers from 3 documents" in admin.read("/")
    assert (done(admin), agent.status) == (1, "draft")
    assert "has no effect" not in admin.read(f"/agents/{agent.pk}/")

    dialog = admin.read(admin.submit(f"/start/share/{agent.pk}/").headers["Location"])
    assert "Anyone who has the link can chat" in dialog
    assert (done(admin), api.get(f"{admin.base_url}/chat/{agent.pk}/").status_code) == (1, 404)

    sent = admin.submit(f"/agents/{agent.pk}/publish/", revision=Agent.objects.get().revision)
    assert f"/chat/{agent.pk}" in admin.read(sent.headers["Location"])
    assert (done(admin), api.get(f"{admin.base_url}/chat/{agent.pk}/").status_code) == (2, 200)
    assert "Hello! How can I help you?" in admin.read(f"/chat/{agent.pk}/")
    assert "Hallo! Wie kann ich Ihnen helfen?" in admin.read(f"/chat/{agent.pk}/", lang="de")
    question = {"messages": [{"role": "user", "content": "Can I return boots?"}]}
    answer = api.post(f"/agents/{agent.pk}/completions?compatibilityMode=ai-sdk-4", json=question)
    assert f"{site.url}/help/returns" in answer.text
    assert "Get started" not in admin.read("/")


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("ftp://example.com", "starts with http:// or https://"),
        ("our help centre", "address"),
        ("https://me:secret@example.com", "Leave the user name and password out"),
    ],
)
def test_a_bad_address_is_kept_and_makes_nothing(admin, address, cause):
    refused = admin.submit("/start/", address=address)

    assert refused.status_code == 422
    assert cause in refused.text.partition('id="id_address_error"')[2].partition("</p>")[0]
    assert f'value="{address}"' in refused.text
    assert (Agent.objects.count(), Index.objects.count()) == (0, 0)


def test_no_transaction_waits_for_dns(admin, monkeypatch):
    resolve, in_transaction = socket.getaddrinfo, []

    def noting(host, *arguments, **options):
        if host == "help.test":
            in_transaction.append(connection.in_atomic_block)
            host = "127.0.0.1"
        return resolve(host, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", noting)
    admin.submit("/start/", address="help.test")

    assert (in_transaction, Website.objects.get().may_be_private) == ([False], True)


def test_only_an_admin_may_start_from_a_private_address(signed_in, site):
    refused = signed_in("editor").submit("/start/", address=site.url)
    run_jobs()

    assert "Only an admin can add such an address" in words(refused)
    assert (site.asked, Agent.objects.count()) == ([], 0)


def test_a_site_that_fails_says_why_and_trying_again_makes_nothing_twice(admin, site):
    closed = Site()
    closed.shutdown()
    closed.socket.shutdown(socket.SHUT_RDWR)  # It keeps its port, and takes no connection.
    site.pages["/locked/"] = Served(status=401)
    for address, cause in [
        (f"{closed.url}/", "it refused the connection"),
        (f"https://{site.host}/", "it does not answer over https"),
        (f"{site.url}/locked/", "asks for a sign-in"),
    ]:
        admin.submit("/start/", address=address)
        run_jobs()
        page = admin.get("/")
        assert cause in words(page)
        assert f'value="{address}"' in page.text
        assert done(admin) == 0
    closed.server_close()

    for _ in range(2):
        admin.submit("/start/", address=f"{site.url}/help/")
    run_jobs()
    assert done(admin) == 1
    assert [each.objects.count() for each in (Agent, Index, Website)] == [1, 1, 1]


@pytest.mark.parametrize("has_algolia", [False, True])
def test_files_are_the_other_way_in_even_after_the_index_was_deleted(
    admin, api, model, has_algolia
):
    if has_algolia:
        admin.submit("/knowledge/algolia/", app_id="APP", key="key", base_url=model.url)
    admin.submit("/start/upload/", files={"file": ("empty.md", b"")})
    run_jobs()
    assert "The upload could not be read. The file is empty." in admin.read("/")

    admin.submit(f"{Index.objects.get().get_absolute_url()}delete/")
    admin.submit("/start/upload/", files={"file": ("returns.md", b"Within 30 days.")})
    run_jobs()
    assert done(admin) == 1
    assert len(Agent.objects.get().tools) == 1
    ok(api.post(f"/agents/{Agent.objects.get().pk}/publish"))


def test_its_agent_never_quotes_the_template_s_instructions(admin):
    admin.submit("/start/upload/", files={"file": ("returns.md", b"Return boots within 30 days.")})
    run_jobs()
    sheet = f"/agents/{Agent.objects.get().pk}/sheet/"

    admin.submit(f"{sheet}add/", questions="Can I reach customer support?\nIs this covered?")
    run_jobs()

    page = admin.read(sheet)
    assert "You are a friendly" not in page
    assert page.count("I found nothing that matches.") == 2


def test_the_sheet_s_steps_follow_its_questions_and_marks(admin):
    admin.submit("/start/upload/", files={"file": ("returns.md", b"Return boots within 30 days.")})
    run_jobs()
    sheet = f"/agents/{Agent.objects.get().pk}/sheet/"
    assert f'href="{sheet}"' in admin.get("/").text

    admin.submit(f"{sheet}add/", questions="Can I return boots?\nDo you wrap gifts?")
    run_jobs()
    for turn in RehearsedTurn.objects.all():
        assert done(admin) == 2
        admin.submit(f"{sheet}answers/{turn.pk}/mark/", mark="right")
    assert done(admin) == 3


def test_agents_and_indices_that_are_there_are_left_alone(admin, agent, site):
    admin.submit("/knowledge/new/", name="Help centre")
    before = ok(agent.api.get(agent.path))
    admin.submit("/start/", address=f"{site.url}/help/")

    assert Website.objects.get().index.name == "Help centre 2"
    assert ok(agent.api.get(agent.path)) == before


def test_samples_tick_no_step(admin, api):
    admin.submit("/conversations/samples/add/")
    run_jobs()
    sample = f"/agents/{Agent.objects.get().pk}"
    ok(api.patch(sample, json={"config": {"chat": {"enabled": True}}}))
    ok(api.post(f"{sample}/publish"))

    assert "Get started: 0 of 4 steps done" in admin.read("/")
