"""No way of failing users makes a version look better, and what was not judged decides nothing."""

import re
from contextlib import suppress
from importlib import import_module

import openai
import pytest
from django.apps import apps

from agents.releases.models import Trial
from conversations.answering.turns import sides
from conversations.models import Conversation
from conversations.outcomes.trials import comparing
from conversations.outcomes.trials.models import Entrant
from tests.support.analysis import ANSWER, UNKNOWN, analyse, leave, reasons, vote
from tests.support.http import ok, user
from tests.support.inbox import run_jobs
from tests.support.model_protocols import Call
from tests.support.model_server import Reply
from tests.support.retention import keep
from tests.support.trials import trial_of, try_out
from tests.support.verdicts import answer, bookings, load

EACH = 16
PERSON = "Can I talk to a human?"


@pytest.fixture
def agent(api, provider):
    return api.agent(provider, instructions="old", config={"handover": {"enabled": True}})


@pytest.fixture
def start(agent, model):
    """Starts a trial whose versions reply so, and returns conversation IDs for each side."""

    def start(old=ANSWER, new=ANSWER, **changes):
        replies = [each if isinstance(each, Reply) else Reply([each]) for each in (old, new)]
        model.otherwise = lambda sent: replies[sent.messages[0][1].startswith("new")]
        ok(try_out(agent, 50, **changes))
        return drawn(lambda n: f"c{n}")

    return start


def drawn(name_of, known_as="{}"):
    trial, found = Trial.objects.get(), ([], [])
    for name in map(name_of, range(200)):
        found[sides.lot(trial, f"conversation {known_as.format(name)}") < 50].append(name)
    return [side[:EACH] for side in found]


def ask(agent, names, text="How long is the warranty?", id="m1"):
    for name in names:
        agent.ask(user(text, id), id=name, cache=False)


def call(agent, *said):
    """As OpenAI's client does, with nothing that would have it stored."""
    url, key = f"{agent.api.server}/openai/v1", agent.api.headers["X-Algolia-API-Key"]
    roles = ["user", "assistant"] * len(said)
    messages = [{"role": role, "content": text} for role, text in zip(roles, said, strict=False)]
    client = openai.OpenAI(base_url=url, api_key=key, max_retries=0)
    with client, suppress(openai.APIStatusError):  # The model may be made to fail.
        client.chat.completions.create(model=agent.id, messages=messages)


def questions():
    return drawn(lambda n: f"Where is order {n}?", "127.0.0.1 {}")


def both(trial, key):
    return trial["live"][key], trial["candidate"][key]


def watched(agent):
    comparing.watch()
    return trial_of(agent)


@pytest.mark.parametrize("way", ["words", "button", "tool", "silence", "filter", "depth", "limit"])
def test_every_way_of_failing_users_is_rolled_back(agent, start, way):
    reply = {
        "tool": Reply([Call("request_human", {})]),
        "silence": Reply([]),
        "filter": Reply(["It"], finish="content_filter"),
        "words": UNKNOWN,
    }
    config = {
        "depth": {"thread_depth": {"max_messages": 2}},
        "limit": {"rate_limit": {"agent": {"enabled": True, "max_requests": 1}}},
    }
    changes = {"config": config[way]} if way in config else {}
    live, candidate = start(new=reply.get(way, ANSWER), **changes)
    ask(agent, live + candidate)
    if way == "button":
        for name in candidate:
            ok(agent.api.post(f"{agent.path}/conversations/{name}/handover", json={}))
    elif way in {"words", "depth"}:
        ask(agent, candidate, PERSON, "m2")
    analyse()

    trial = watched(agent)

    assert (trial["state"], trial["verdict"]) == ("rolled_back", "worse")
    assert both(trial, "unhelped") == (0, EACH - (way == "limit"))  # The limit lets one through.


def test_a_conversation_that_goes_straight_to_a_person_counts(api, agent):
    quotes = next(p for p in ok(api.get("/providers"))["data"] if "Quotes" in p["name"])
    ok(try_out(agent, 50, providerId=quotes["id"], model=""))
    _, candidate = drawn(lambda n: f"c{n}")

    ask(agent, candidate[:2], PERSON)

    assert both(trial_of(agent), "handedOver") == (0, 2)


def test_better_waits_until_the_candidates_conversations_are_judged(agent, start, admin):
    live, candidate = start(old=UNKNOWN)
    ask(agent, live + candidate)
    analyse()

    trial = trial_of(agent)
    assert (trial["verdict"], both(trial, "pending")) == ("too_early", (0, EACH))
    page = admin.read(f"{agent.path}/trial/")
    assert (f"{EACH} conversations still to be judged" in page, "Better" in page) == (True, False)
    leave(*candidate)
    assert "v2 is better: fewer unhelped conversations" in admin.read(f"{agent.path}/trial/")


def test_fewer_votes_down_are_not_better_when_as_many_are_unhelped(agent, start, admin):
    live, candidate = start(new=UNKNOWN)
    ask(agent, live + candidate)
    for name in live:
        vote(agent, name, 0)
    analyse()

    trial = trial_of(agent)

    assert (trial["verdict"], trial["differences"]["downVoted"]["high"] < 0) == ("too_early", True)
    assert "Better" not in admin.read(f"{agent.path}/trial/")


def test_calls_that_are_not_stored_are_judged_by_the_same_rules(agent, start):
    start(new=UNKNOWN)
    live, candidate = questions()
    for question in live + candidate:
        call(agent, question)
    call(agent, live[0], ANSWER, "Thanks")
    call(agent, candidate[0], UNKNOWN, PERSON)

    trial = watched(agent)

    assert (trial["state"], Conversation.objects.count()) == ("rolled_back", 0)
    assert [both(trial, key) for key in ("unhelped", "handedOver", "confirmed", "pending")] == [
        (0, EACH),
        (0, 1),
        (1, 0),
        (0, 0),
    ]


@pytest.mark.parametrize("kind", ["stored", "not stored", "private afterwards"])
def test_privacy_mode_says_that_it_cannot_judge(api, agent, start, admin, kind):
    live, candidate = start(old=Reply(status=400, body="{}"), new=UNKNOWN)
    if kind != "private afterwards":
        keep(api, 0)
    if kind == "not stored":
        for side in questions():
            for question in side:
                call(agent, question)
    else:
        ask(agent, live + candidate)
    keep(api, 0)
    leave(*live, *candidate)

    trial = watched(agent)

    assert (trial["verdict"], trial["conversationsNeeded"]) == ("cannot_judge", None)
    assert (both(trial, "unhelped"), both(trial, "unread")) == ((EACH, 0), (0, EACH))
    assert f"{EACH} conversations could not be judged" in admin.read(f"{agent.path}/trial/")
    keep(api, 30)
    assert trial_of(agent)["verdict"] == "cannot_judge"


@pytest.mark.parametrize(
    ("live", "candidate", "verdict"),
    [
        ({"unresolved_total": 60}, {"handedOver_total": 200}, "worse"),
        ({"handedOver_total": 60}, {"unresolved_total": 60}, "worse"),
        ({"unresolved_total": 60}, {"handedOver_total": 60}, "too_early"),
        ({"unresolved_total": 30, "handedOver_total": 90}, {"unresolved_total": 30}, "too_early"),
        ({"unresolved_total": 60}, {}, "better"),
    ],
)
def test_a_result_that_an_earlier_release_stored_opens(
    agent, start, admin, live, candidate, verdict
):
    start()
    ok(agent.api.delete(f"{agent.path}/trial"))
    size = {"conversations": 200}
    Trial.objects.update(result={"live": size | live, "candidate": size | candidate})

    trial = trial_of(agent)

    assert (trial["verdict"], both(trial, "unread")) == (verdict, (None, None))
    assert "ended under an earlier release" in admin.read(f"{agent.path}/trial/")


def test_an_upgrade_marks_the_calls_that_nothing_had_read(agent, start):
    (stored, *_), _ = start()
    ask(agent, [stored])
    call(agent, questions()[1][0])
    Entrant.objects.update(resolution=None)

    import_module("conversations.migrations.0024_unhelped_in_trials")._fill(apps, None)

    trial = trial_of(agent)
    assert (trial["verdict"], both(trial, "unread")) == ("cannot_judge", (0, 1))


def test_each_figure_opens_what_it_counts_or_says_how_many(agent, start, admin, signed_in):
    def opened():
        page, found = admin.get(f"{agent.path}/trial/").text, {}
        for query, figure in re.findall(r'\?(trial=[\w-]+\.([\w.]+))"', page):
            listed = admin.get(f"/conversations/?{query}").text
            keys = re.findall(r'href="/conversations/(\d+)/', listed)
            found[figure] = {each.external_id for each in Conversation.objects.filter(pk__in=keys)}
        return found

    ask(agent, ["earlier"], PERSON)
    (plain, person, *_), (unknown, deleted, *_) = start(new=UNKNOWN)
    ask(agent, [plain, unknown, deleted])
    ask(agent, [person], PERSON)
    call(agent, questions()[1][0])
    analyse()
    ok(agent.api.delete(f"{agent.path}/conversations/{deleted}"))
    expected = {
        "live.conversations": {plain, person},
        "live.pending": {plain},
        **{f"live.{key}": {person} for key in ("unhelped", "handedOver")},
        **{f"candidate.{key}": {unknown} for key in ("conversations", "unhelped", "unresolved")},
    }

    assert opened() == expected
    page = admin.read(f"{agent.path}/trial/")
    assert (page.count("Opens 1 of 2"), "never stored" in page) == (3, True)
    assert "?trial=" not in signed_in("viewer").get(f"{agent.path}/trial/").text
    ok(agent.api.delete(f"{agent.path}/trial"))
    admin.submit("/settings/retention/sweep/")
    run_jobs()
    assert opened() == expected
    for wrong in ("x", "a.b.c", f"{Trial.objects.get().pk}.live.costUsd"):
        assert "No trial has such a figure" in admin.read("/conversations/", trial=wrong)


def test_a_share_above_half_is_advised_against(agent, admin):
    assert ok(try_out(agent, 75))["warnings"] == [
        "Above 50%, a bad version reaches more users before it is caught."
    ]
    assert "Narrow to 50%" in admin.read(f"{agent.path}/trial/")
    assert "75% of conversations (not advised)" in admin.read(f"{agent.path}/publish/")

    assert ok(try_out(agent, 50))["warnings"] == []
    assert not re.search("Narrow|Widen", admin.read(f"{agent.path}/trial/"))


def test_a_failure_in_new_words_is_no_improvement(agent, admin, start):
    load(admin, agent, records := bookings(12, 12))
    answer(agent, [record["id"] for record in records])
    analyse()
    live, candidate = start(
        old="Sadly every car is taken that day.", new="Your car is booked for you. Or not."
    )
    ask(agent, live + candidate, "Book me a car")
    leave(*live, *candidate)

    trial = watched(agent)

    assert (both(trial, "unhelped"), trial["verdict"]) == ((EACH, 0), "cannot_judge")
    assert "it takes 20 more verdicts" in admin.read(Trial.objects.get().get_absolute_url())


def test_a_judge_on_one_side_hides_no_failure_that_was_learned(agent, admin, model, start):
    load(admin, agent, records := bookings(12, 12))
    answer(agent, [record["id"] for record in records])
    analyse()
    judge = {"enabled": True, "criterion": "a booking is made", "share": 100}
    agent.publish(config={"judge": judge})
    live, candidate = start(config={"judge": {"enabled": False}})
    model.otherwise = lambda sent: Reply(["Sadly every car is taken that day."])
    ask(agent, live[:2] + candidate[:2], "Book me a car")
    model.otherwise = lambda sent: Reply(['{"reason": "No car.", "verdict": "fail"}'])

    leave(*live[:2], *candidate[:2])

    assert [reasons()[side[0]] for side in (live, candidate)] == [
        "unresolved: judged",
        "unresolved: learned",
    ]
    assert both(trial_of(agent), "unhelped") == (2, 2)
