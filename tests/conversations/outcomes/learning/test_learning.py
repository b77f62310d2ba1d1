import json
import random
from collections import Counter
from io import StringIO

import pytest
from django.core.management import call_command
from django.utils import timezone

from conversations.models import Conversation
from conversations.outcomes.learning.models import Classifier, Learning
from conversations.records.privacy import sweep
from tests.support.analysis import analyse, counted, leave, reasons, talk, vote
from tests.support.http import ok
from tests.support.inbox import all_matching, on_a_thread, open_dialog
from tests.support.model_server import Reply
from tests.support.retention import age, keep
from tests.support.verdicts import answer, bookings, draw, figure, give, load

TAUGHT = [f"{kind}-a{number}" for kind in ("good", "bad") for number in range(12)]


def command(agent):
    said = StringIO()
    on_a_thread(lambda: call_command("analyse", agent.id, stdout=said))
    return said.getvalue()


def schedule():
    """As some minutes of it would."""
    for _ in range(2):
        Learning.objects.update(not_before=timezone.now())
        analyse()


def untaught():
    return Counter((id.split("-")[0], why) for id, why in reasons().items() if id not in TAUGHT)


@pytest.fixture
def taught(agent, admin):
    load(admin, agent, bookings(40, 20, userToken="ann"))
    answer(agent, TAUGHT)
    schedule()
    assert Classifier.objects.exists()


@pytest.mark.parametrize("language", ["en", "ja"])
@pytest.mark.database_independent
def test_polite_failures_are_found_once_some_have_verdicts(agent, admin, language):
    load(admin, agent, bookings(40, 20, language=language))
    answer(agent, TAUGHT)

    said = command(agent)

    assert untaught() == {("good", "confirmed: thanked"): 28, ("bad", "unresolved: learned"): 8}
    assert counted() == {"confirmed": 40, "unresolved": 20}
    assert figure(agent)["inferred"] == pytest.approx(2 / 3)
    for shown in (said, admin.read("/")):
        assert "Greenroom agrees with 24 of 24 verdicts" in shown
        assert "The fixed signals agree with 12." in shown
    assert "Book me a" in admin.read("/fixes/")


def test_new_conversations_are_inferred_once_quiet_and_a_vote_beats_that(agent, model, taught):
    for id in ("plain", "voted"):
        talk(
            agent,
            model,
            id,
            "Book me a car",
            "Sadly every car is taken that day.",
            "Thanks!",
            "Bye.",
        )
    analyse()
    assert reasons()["plain"] == "confirmed: thanked"

    leave("plain", "voted")
    vote(agent, "voted", 1)

    assert (reasons()["plain"], reasons()["voted"]) == (
        "unresolved: learned",
        "confirmed: voted_up",
    )


@pytest.mark.database_independent
def test_verdicts_that_the_words_do_not_explain_are_not_used(agent, admin):
    load(admin, agent, records := bookings(60, 40))
    chance = random.Random(3)
    for record in records[:60]:
        give(agent, record["id"], chance.random() < 0.7)

    assert "is not clearly better, so it is not used" in command(agent)
    assert not Classifier.objects.exists()
    assert not Conversation.objects.filter(reason="learned").exists()


@pytest.mark.database_independent
def test_what_was_learned_narrows_the_range(agent, admin):
    random.seed(1)
    load(admin, agent, bookings(140, 60))
    analyse()
    answer(agent, draw(agent, 40))
    before = figure(agent)

    command(agent)

    after = figure(agent)
    assert after["low"] <= 0.7 <= after["high"]
    assert after["high"] - after["low"] < 0.7 * (before["high"] - before["low"])


ROUTES = {
    "single": lambda api, agent, admin: ok(api.delete(f"{agent.path}/conversations/bad-a0")),
    "bulk": lambda api, agent, admin: open_dialog(
        admin, "delete", all_matching(admin, "q=sadly")
    )(),
    "user": lambda api, agent, admin: ok(api.delete("/user-data/ann")),
    "agent": lambda api, agent, admin: ok(api.delete(agent.path)),
    "withdrawn": lambda api, agent, _: ok(api.delete(f"{agent.path}/conversations/bad-a0/verdict")),
    "expiry": lambda *_: (age(100, "bad-a0"), on_a_thread(lambda: sweep.run_now(actor="Test"))),
    "privacy": lambda api, *_: (keep(api, 0), on_a_thread(lambda: sweep.run_now(actor="Test"))),
}


@pytest.mark.parametrize("route", ROUTES)
def test_the_classifier_goes_with_any_conversation_that_taught_it(api, agent, admin, taught, route):
    weights = bytes(Classifier.objects.get().weights)

    ROUTES[route](api, agent, admin)
    assert not Classifier.objects.exists()

    schedule()
    anew = [bytes(each.weights) for each in Classifier.objects.all()]
    if route in {"single", "withdrawn", "expiry"}:
        assert len(anew) == 1
        assert anew != [weights]
    else:
        assert anew == []
        assert not Conversation.objects.filter(deleted_at=None, reason="learned").exists()
        assert not Conversation.objects.filter(deleted_at=None, unhelped_chance__gt=0).exists()


@pytest.mark.database_independent
def test_it_stays_when_another_conversation_goes_and_is_not_learned_again(api, agent, taught):
    kept = Classifier.objects.get()

    ok(api.delete(f"{agent.path}/conversations/bad-a19"))
    schedule()

    assert Classifier.objects.get() == kept


@pytest.mark.database_independent
def test_one_agents_verdicts_teach_no_other(api, provider, admin, taught):
    load(admin, api.agent(provider), bookings(0, 1, "b"))
    schedule()

    assert reasons()["bad-b0"] == "confirmed: thanked"


def test_the_judge_is_measured_against_the_spot_checks(agent, model, admin):
    load(admin, agent, bookings(7, 3))
    agent.publish(config={"judge": {"enabled": True, "criterion": "it is booked", "share": 1}})
    model.otherwise = lambda sent: Reply([json.dumps({"reason": "Fine.", "verdict": "pass"})])
    analyse()
    assert model.requests == []

    answer(agent, draw(agent, 10))
    schedule()

    assert "The quality judge agrees with 7 of the 10 verdicts" in admin.read("/")
